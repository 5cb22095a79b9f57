// Command pieces measures the time and memory that rigclock takes for a folder of
// many triggered SpikeGLX files, and checks the time that each one gets.
package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/rigclock/rigclock/recording/batch"
	"github.com/rigclock/rigclock/timecode/irig"
)

const (
	rate   = 10000
	length = 8 * time.Second
	every  = 13 * time.Second
	sample = time.Second / rate
)

var start = time.Date(2026, time.June, 2, 14, 23, 37, 313_730_000, time.UTC)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the path of rigclock")
	}
	fmt.Println("pieces  seconds  ms a piece  peak MB  worst error")
	for _, pieces := range []int{250, 500, 1000} {
		if err := measure(os.Args[1], pieces); err != nil {
			log.Fatal(err)
		}
	}
}

func measure(program string, pieces int) (err error) {
	folder, err := os.MkdirTemp("", "rigclock-pieces-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	for n := range pieces {
		if err := writePiece(folder, n); err != nil {
			return err
		}
	}
	syscall.Sync()
	cmd := exec.Command(program, "decode", folder, "--json")
	began := time.Now()
	out, err := cmd.Output()
	took := time.Since(began)
	if err != nil {
		return fmt.Errorf("%w: %.1000s", err, out)
	}
	var summary batch.Summary
	if err := json.Unmarshal(out, &summary); err != nil {
		return err
	}
	if summary.Decoded != pieces {
		return errors.New(summary.Conclusion)
	}
	var worst time.Duration
	for n, e := range summary.Recordings {
		worst = max(worst, e.Summary.Start.Sub(start.Add(time.Duration(n)*every)).Abs())
	}
	usage, _ := cmd.ProcessState.SysUsage().(*syscall.Rusage)
	fmt.Printf("%6d  %7.1f  %10.1f  %7d  %v\n", pieces, took.Seconds(), took.Seconds()*1e3/float64(pieces), usage.Maxrss/1000, worst)
	return nil
}

// writePiece writes a digital word with the timecode in bit 3.
func writePiece(folder string, n int) error {
	first := time.Duration(n) * every
	var data []byte
	var minute time.Time
	var frame irig.Frame
	for at := first; at < first+length; at += sample {
		now, word := start.Add(at), uint16(0)
		if !now.Truncate(time.Minute).Equal(minute) {
			minute = now.Truncate(time.Minute)
			frame = irig.Encode(minute, irig.Status{})
		}
		if time.Duration(now.Nanosecond()) < frame[now.Second()].Width() {
			word = 1 << 3
		}
		data = binary.LittleEndian.AppendUint16(data, word)
	}
	meta := fmt.Sprintf("typeThis=nidq\nniSampRate=%d\nnSavedChans=1\nsnsMnMaXaDw=0,0,0,1\nfirstSample=%d\nfileSizeBytes=%d\n", rate, first/sample, len(data))
	stem := filepath.Join(folder, fmt.Sprintf("run_g0_t%d.nidq", n))
	return errors.Join(os.WriteFile(stem+".bin", data, 0o600), os.WriteFile(stem+".meta", []byte(meta), 0o600))
}
