// Command speed measures rigclock decode against cat on 385 channels, from a cold cache.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

// The targets that a run is held to.
const (
	leastSpeedUp   = 10
	leastFullSpeed = 0.8
	mostShare      = 0.02
	mostResident   = 100e6
)

func main() {
	log.SetFlags(0)
	rigclock := flag.String("rigclock", "bin/rigclock", "the program to measure")
	folder := flag.String("dir", os.TempDir(), "a folder on the disk to measure")
	length := flag.Duration("length", 150*time.Second, "of the recording")
	sparse := flag.Bool("sparse", false, "leave holes where the timecode is low, which saves two thirds of the space")
	runs := flag.Int("runs", 7, "how often each command is run")
	keep := flag.Bool("keep", false, "keep the recording, and use one that was kept")
	flag.Parse()
	r := recording{filepath.Join(*folder, fmt.Sprintf("rigclock-speed-%v-%v", *length, *sparse)), *length, *sparse}
	err := r.write()
	if err == nil && *runs > 0 {
		err = compare(*rigclock, r, *runs)
	}
	if !*keep {
		err = errors.Join(err, os.RemoveAll(r.folder))
	}
	if err != nil {
		log.Fatal(err)
	}
}

// job is a command, and what its runs measured.
type job struct {
	name string
	args []string
	runs []usage
}

func compare(rigclock string, r recording, runs int) error {
	decode := func(out string, args ...string) []string {
		return append([]string{rigclock, "decode", "--out-dir", filepath.Join(r.folder, out)}, args...)
	}
	jobs := []*job{
		{name: "cat", args: []string{"cat", r.bin()}},
		{name: "--full-scan", args: decode("full", r.bin(), "--full-scan")},
		{name: "SpikeGLX", args: decode("probed", r.bin())},
		{name: "DAT, count given", args: decode("dat", r.dat(), "--total-channels", "385")},
		{name: "DAT, nothing given", args: decode("dat", r.dat())},
	}
	if !r.sparse {
		jobs = append(jobs, &job{name: "DAT, analogue channel", args: decode("dat", r.dat(), "--total-channels", "385", "--channel", "383")})
	}
	// In turns, so that a busy moment of the machine falls on all alike.
	for range runs {
		for _, j := range jobs {
			u, err := measure(r.bin(), j.args)
			if err != nil {
				return err
			}
			j.runs = append(j.runs, u)
		}
	}
	fmt.Printf("%v of %d channels, %.1f GB, sparse: %v; median of %d runs\n", r.length, channels, float64(r.bytes())/1e9, r.sparse, runs)
	return errors.Join(report(jobs, r), sameTables(r))
}

func report(jobs []*job, r recording) (missed error) {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "\tseconds\t(least to most)\ttimes cat's speed\t(in the worst run)\tfrom disk\tin cache\tpeak resident")
	var cat float64
	for i, j := range jobs {
		var seconds []float64
		var worst usage
		// Each run is held against the run of cat in its own turn.
		least := math.Inf(1)
		for turn, u := range j.runs {
			least = min(least, jobs[0].runs[turn].seconds/u.seconds)
			seconds = append(seconds, u.seconds)
			worst = usage{0, max(worst.fromDisk, u.fromDisk), max(worst.cached, u.cached), max(worst.resident, u.resident)}
		}
		slices.Sort(seconds)
		median, size := seconds[len(seconds)/2], float64(r.bytes())
		if i == 0 {
			cat = median
		}
		fmt.Fprintf(out, "%s\t%.3f\t(%.3f to %.3f)\t%.1f\t(%.1f)\t%.2f%%\t%.2f%%\t%.0f MB\n", j.name, median, seconds[0], seconds[len(seconds)-1],
			cat/median, least, 100*worst.fromDisk/size, 100*worst.cached/size, worst.resident/1e6)
		slow := i == 1 && cat/median < leastFullSpeed || i > 1 && (least < leastSpeedUp || max(worst.fromDisk, worst.cached)/size > mostShare)
		if slow || worst.resident > mostResident {
			missed = errors.Join(missed, fmt.Errorf("%s misses a target", j.name))
		}
	}
	return errors.Join(out.Flush(), missed)
}

func sameTables(r recording) error {
	var columns [2][]float64
	for i, out := range []string{"full", "probed"} {
		table, err := npy.OpenNPZ(filepath.Join(r.folder, out, filepath.Base(r.bin())+".clocktable.npz"))
		if err != nil {
			return err
		}
		source, err1 := table.Floats("source")
		reference, err2 := table.Floats("reference")
		table.Close()
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		columns[i] = slices.Concat(source, reference)
	}
	if rows := len(columns[0]) / 2; !slices.Equal(columns[0], columns[1]) || float64(rows) < 0.9*r.length.Seconds() {
		return fmt.Errorf("the clock tables differ, or are short: %d rows in full, %d probed", rows, len(columns[1])/2)
	}
	fmt.Println("probing and --full-scan give the same clock table")
	return nil
}
