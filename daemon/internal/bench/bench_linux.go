// Package bench measures the daemon's timing on this machine.
//
// The tails of a latency change from minute to minute, so a yardstick runs in the very
// same seconds as what it is held against, at a phase of its own, and the conditions take turns.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"text/tabwriter"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/observer"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
)

const (
	longestRound = time.Minute
	// settledAfter is the part of a round, in fifths, that the lead gets to find the pulse.
	settledAfter = 3
)

type condition struct {
	name   string
	config string // for the daemon
	load   func(context.Context, *daemonRun) error
}

// sample is what one program did, in one round or in all.
type sample struct {
	lateness           []time.Duration
	offsets            []time.Duration // from the receiver's pulse
	skipped, disturbed int
	cpu, elapsed       time.Duration
	residentKB         int
}

func (s *sample) addUsage(usage sample) {
	s.cpu += usage.cpu
	s.elapsed += usage.elapsed
	s.residentKB = max(s.residentKB, usage.residentKB)
}

type result struct{ irig, harp, further, cyclictest sample }

const outputsConfig = `output = [
	{name = "slow", pin = 5, signal = "harp-slow"},
	{name = "b", pin = 6, signal = "irig-b"},
	{name = "camera", pin = 13, signal = "pulses", rate_hz = 500},
]
`

// receiver returns the one for a condition. Their pulses are from 4 to 20 µs early.
func receiver(condition int) virtual.Receiver {
	return virtual.Receiver{Early: time.Duration(20-condition%5*4) * time.Microsecond, Rough: true}
}

// Run measures each condition for the given time, and writes its tables to out. The running
// program must be rigclockd. It reports on progress, and on what it lacks, to messages.
func Run(ctx context.Context, perCondition time.Duration, out, messages io.Writer) error {
	conditions := []condition{
		{name: "idle"},
		cpuLoad(),
		{name: "other work flat out", config: serialConfig, load: askFlatOut},
		{name: "web crowded", config: webConfig, load: func(ctx context.Context, d *daemonRun) error { return crowdWeb(ctx, d.webAddress) }},
		{name: "Harp bit-banged", config: "[harp]\ndriver = \"gpio\"\n"},
		{name: "three more outputs", config: outputsConfig},
	}
	if _, err := exec.LookPath("cyclictest"); err != nil {
		fmt.Fprintln(messages, "cyclictest is left out; `sudo apt install rt-tests` adds it")
	}
	if os.Geteuid() != 0 {
		fmt.Fprintln(messages, "without root there may be no real-time priority, and the figures are then not the service's")
	}

	results := make([]result, len(conditions))
	spins := []spinComparison{{condition: conditions[0]}, {condition: conditions[1]}}
	var page pageResult
	rounds := int((perCondition + longestRound - 1) / longestRound)
	length := perCondition / time.Duration(rounds)
	for round := range rounds {
		var err error
		part := func(name string, measure func() error) {
			if err == nil {
				fmt.Fprintf(messages, "round %d of %d: %s\n", round+1, rounds, name)
				err = measure()
			}
		}
		for i, c := range conditions {
			part(c.name, func() error { return measure(ctx, c, receiver(i), length, &results[i]) })
		}
		part("stand-in register page", func() error { return page.measure(ctx, length) })
		for i := range 2 * len(spins) {
			s := &spins[i%len(spins)]
			part("against a fixed spin, "+s.name, func() error { return s.measure(ctx, length) })
		}
		if ctx.Err() != nil {
			return errors.New("interrupted")
		} else if err != nil {
			return err
		}
	}

	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "condition\twhat\tedges\tmedian µs\tp99 µs\tworst µs\tskipped\tdisturbed\tfrom pulse µs\tCPU %\tresident MB")
	for i, r := range results {
		printRow(w, conditions[i].name, "rigclockd IRIG-H", r.irig)
		printRow(w, "", "rigclockd Harp", r.harp)
		printRow(w, "", "the three", r.further)
		printRow(w, "", "cyclictest", r.cyclictest)
	}
	fmt.Fprintln(w, "\ncondition\twhat\tedges\tmedian µs\tp99 µs\tworst µs\twoke late\tinterrupted\tmissed")
	for _, s := range spins {
		s.print(w)
	}
	page.print(w)
	return w.Flush()
}

func measure(ctx context.Context, c condition, pulse virtual.Receiver, length time.Duration, total *result) (err error) {
	daemon, err := startDaemon(ctx, c.config, pulse)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, daemon.close()) }()
	return c.run(ctx, length, daemon,
		func(running context.Context) error { return runCyclictest(running, &total.cyclictest) },
		func(running context.Context) error { return daemon.measure(running, total) })
}

// run does some jobs side by side for a time, under the condition's load.
func (c condition) run(ctx context.Context, length time.Duration, daemon *daemonRun, jobs ...func(context.Context) error) (err error) {
	running, stop := context.WithTimeout(ctx, length)
	defer stop()
	if c.load != nil {
		jobs = append(jobs, func(running context.Context) error { return c.load(running, daemon) })
	}
	errs := make(chan error)
	for _, job := range jobs {
		go func() { errs <- job(running) }()
	}
	for range jobs {
		err = errors.Join(err, <-errs)
	}
	return err
}

func printRow(w io.Writer, condition, what string, s sample) {
	if len(s.lateness)+s.skipped == 0 {
		return
	}
	fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d\t%s\t", condition, what, latenessCells(s.lateness), s.skipped, s.disturbed, medianCell(s.offsets))
	if s.elapsed > 0 {
		fmt.Fprintf(w, "%.2f\t%.1f\n", 100*s.cpu.Seconds()/s.elapsed.Seconds(), float64(s.residentKB)*1024/1e6)
	} else {
		fmt.Fprintln(w, "\t")
	}
}

func latenessCells(lateness []time.Duration) string {
	l := observer.Summarise(lateness)
	return fmt.Sprintf("%d\t%.2f\t%.2f\t%.2f", l.Edges, l.MedianMicros, l.P99Micros, l.WorstMicros)
}

func medianCell(offsets []time.Duration) string {
	if len(offsets) == 0 {
		return "-"
	}
	return fmt.Sprintf("%+.2f", observer.Summarise(offsets).MedianMicros)
}
