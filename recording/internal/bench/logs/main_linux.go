// Command logs measures the time and memory that rigclock decode takes for very long logs.
package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/rigclock/rigclock/timecode/irig"
)

const (
	mostMegabytes = 400
	perSecond     = 1000 // rows other than the timecode's
)

// layout is one way to write a log.
type layout struct {
	name, header string
	// row writes the nth row, in which the timecode has the given level.
	row func(w io.Writer, n int, at float64, high bool)
	// edges are the rows for the timecode's fall and rise, with a place for the time.
	edges []string
}

var layouts = []layout{
	{"time and event", "time,event\n", func(w io.Writer, n int, at float64, _ bool) {
		fmt.Fprintf(w, "%.6f,unit %d\n", at, n*n%13)
	}, []string{"%.6f,irig_off\n", "%.6f,irig_on\n"}},
	{"time, line and state, out of order", "time,line,state\n", func(w io.Writer, n int, at float64, _ bool) {
		fmt.Fprintf(w, "%.6f,port %d,%d\n", at+float64(n%3)/200, n/2%40, n%2)
	}, []string{"%.6f,sync,0\n", "%.6f,sync,1\n"}},
	{"a new name in each row, and empty lines", "time,event,trial,x\n", func(w io.Writer, n int, at float64, _ bool) {
		fmt.Fprintf(w, "%.6f,position %d,%d,%d\r\r\n", at, n, n/5000, n*n%100003)
	}, []string{"%.6f,irig_off,,\r\r\n", "%.6f,irig_on,,\r\r\n"}},
	{"sampled volts", "time,volts\n", func(w io.Writer, n int, at float64, high bool) {
		volts := float64(n*n%17) / 1000
		if high {
			volts += 3.3
		}
		fmt.Fprintf(w, "%.3f,%.3f\n", at, volts)
	}, nil},
}

func main() {
	program := flag.String("rigclock", "bin/rigclock", "the program")
	rows := flag.Int("rows", 10_000_000, "the length of each log")
	only := flag.String("only", "", "measure the logs with this in their name")
	flag.Parse()
	for _, l := range layouts {
		if !strings.Contains(l.name, *only) {
			continue
		}
		if err := l.measure(*program, *rows); err != nil {
			log.Fatalf("%s: %v", l.name, err)
		}
	}
}

func (l layout) measure(program string, rows int) (err error) {
	folder, err := os.MkdirTemp("", "rigclock-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	path := filepath.Join(folder, "log.csv")
	if err := l.write(path, rows); err != nil {
		return err
	}
	cmd := exec.CommandContext(context.Background(), program, "decode", path)
	if out, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("good: The whole recording")) {
		return errors.Join(err, fmt.Errorf("not decoded whole:\n%s", out))
	}
	megabytes := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6
	busy := cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	fmt.Printf("%-40s %d rows  %5.1f s of processor time  %4.0f MB\n", l.name, rows, busy.Seconds(), megabytes)
	if megabytes >= mostMegabytes {
		return fmt.Errorf("the limit is %d MB", mostMegabytes)
	}
	return nil
}

func (l layout) write(path string, rows int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	fmt.Fprint(w, l.header)
	start := time.Date(2026, 3, 14, 9, 26, 0, 0, time.UTC)
	var width time.Duration
	for n := range rows {
		at, into := float64(n)/perSecond, time.Duration(n%perSecond)*time.Second/perSecond
		if into == 0 {
			now := start.Add(time.Duration(n/perSecond) * time.Second)
			width = irig.Encode(now.Truncate(time.Minute), irig.Status{})[now.Second()].Width()
		}
		if l.edges != nil && into == 0 {
			fmt.Fprintf(w, l.edges[1], at)
		} else if l.edges != nil && into == width {
			fmt.Fprintf(w, l.edges[0], at)
		}
		l.row(w, n, at, into < width)
	}
	return errors.Join(w.Flush(), file.Close())
}
