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
	"slices"
	"strings"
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

// A part of the benchmark is measured once in each round, and reports on them all.
type part interface {
	measure(ctx context.Context, length time.Duration) error
	// header is that of the table in which its rows belong.
	header() string
	print(io.Writer)
}

// ErrNoPart is Run's error for a name that it does not know.
var ErrNoPart = errors.New("the benchmark has no part")

// partNames is in the order of the tables.
var partNames = []string{"idle", "cpu", "queries", "web", "bit-banged", "outputs", "inputs", "page", "spin", "spin-cpu"}

const outputsConfig = `output = [
	{name = "slow", pin = 5, signal = "harp-slow"},
	{name = "b", pin = 6, signal = "irig-b"},
	{name = "camera", pin = 13, signal = "pulses", rate_hz = 500},
]
`

func newParts() map[string]part {
	under := func(c condition, earlyMicros int) part {
		return &result{condition: c, receiver: virtual.Receiver{Early: time.Duration(earlyMicros) * time.Microsecond, Rough: true}}
	}
	idle := condition{name: "idle"}
	return map[string]part{
		"idle":       under(idle, 20),
		"cpu":        under(cpuLoad(), 16),
		"queries":    under(condition{name: "other work flat out", config: serialConfig, load: askFlatOut}, 12),
		"web":        under(condition{name: "web crowded", config: webConfig, load: crowdWeb}, 8),
		"bit-banged": under(condition{name: "Harp bit-banged", config: "[harp]\ndriver = \"gpio\"\n"}, 4),
		"outputs":    under(condition{name: "three more outputs", config: outputsConfig}, 20),
		"inputs":     under(condition{name: "5,000 input edges a second", config: inputConfig, load: feedInput}, 16),
		"page":       new(pageResult),
		"spin":       &spinComparison{condition: idle},
		"spin-cpu":   &spinComparison{condition: cpuLoad()},
	}
}

// Run measures the named parts, or all if there are none, each for the given time, and writes its tables
// to out. The running program must be rigclockd. It reports on progress, and on what it lacks, to messages.
func Run(ctx context.Context, only []string, perPart time.Duration, out, messages io.Writer) error {
	for _, name := range only {
		if !slices.Contains(partNames, name) {
			return fmt.Errorf("%w %q; its parts are %s", ErrNoPart, name, strings.Join(partNames, ", "))
		}
	}
	names := slices.DeleteFunc(slices.Clone(partNames), func(name string) bool { return len(only) > 0 && !slices.Contains(only, name) })
	if _, err := exec.LookPath("cyclictest"); err != nil {
		fmt.Fprintln(messages, "cyclictest is left out; `sudo apt install rt-tests` adds it")
	}
	if os.Geteuid() != 0 {
		fmt.Fprintln(messages, "without root there may be no real-time priority, and the figures are then not the service's")
	}

	// One part's failure does not cost the figures of the others.
	var failures error
	parts := newParts()
	rounds := int((perPart + longestRound - 1) / longestRound)
	for round := range rounds {
		for _, name := range names {
			fmt.Fprintf(messages, "round %d of %d: %s\n", round+1, rounds, name)
			if err := parts[name].measure(ctx, perPart/time.Duration(rounds)); ctx.Err() != nil {
				return errors.New("interrupted")
			} else if err != nil {
				failures = errors.Join(failures, fmt.Errorf("%s: %w", name, err))
			}
		}
	}

	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	var header string
	for _, name := range names {
		if next := parts[name].header(); next != header {
			header = next
			fmt.Fprintln(w, "\n"+header)
		}
		parts[name].print(w)
	}
	return errors.Join(failures, w.Flush())
}

// result is what a whole daemon did under a condition.
type result struct {
	condition
	receiver                        virtual.Receiver
	irig, harp, further, cyclictest sample
	remarks                         []string // the load's own account of each round
}

func (r *result) measure(ctx context.Context, length time.Duration) error {
	daemon, err := startDaemon(ctx, r.config, r.receiver)
	if err != nil {
		return err
	}
	err = r.run(ctx, length, daemon,
		func(running context.Context) error { return runCyclictest(running, &r.cyclictest) },
		func(running context.Context) error { return daemon.measure(running, r) })
	if daemon.remark != "" {
		r.remarks = append(r.remarks, daemon.remark)
	}
	return errors.Join(err, daemon.close())
}

func (*result) header() string {
	return "condition\twhat\tedges\tmedian µs\tp99 µs\tworst µs\tskipped\tdisturbed\tfrom pulse µs\tCPU %\tresident MB\t"
}

func (r *result) print(w io.Writer) {
	printRow(w, r.name, "rigclockd IRIG-H", r.irig, r.remarks...)
	printRow(w, "", "rigclockd Harp", r.harp)
	printRow(w, "", "the three", r.further)
	printRow(w, "", "cyclictest", r.cyclictest)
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

func printRow(w io.Writer, condition, what string, s sample, remarks ...string) {
	if len(s.lateness)+s.skipped == 0 {
		return
	}
	fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d\t%s\t", condition, what, latenessCells(s.lateness), s.skipped, s.disturbed, medianCell(s.offsets))
	if s.elapsed > 0 {
		fmt.Fprintf(w, "%.2f\t%.1f\t%s\n", 100*s.cpu.Seconds()/s.elapsed.Seconds(), float64(s.residentKB)*1024/1e6, strings.Join(remarks, "; "))
	} else {
		fmt.Fprintln(w, "\t\t")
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
