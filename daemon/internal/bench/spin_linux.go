package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/daemon/internal/timing"
)

const (
	// trainHz gives over 3,000 edges in two minutes. It is prime, so they fall at many phases of the kernel's tick.
	trainHz = 13
	// fixedSpin is the method of NeuroKairos's sender: sleep until this long before each edge, then spin.
	fixedSpin = 10 * time.Millisecond
	// fixedPhase puts the two methods' edges at the same phase of a tick of 100, 250 or 1,000 Hz, but never together.
	fixedPhase = 20 * time.Millisecond
	// A tick that hits an edge hits it every second, and would alone decide the p99. So the trains move after a stint.
	stint = 10 * time.Second
	// notablyLate is more than a missed cache explains.
	notablyLate = 2 * time.Microsecond
)

// spinComparison holds the window that IRIG-H's edges get against a long fixed one.
type spinComparison struct {
	condition
	adaptive, fixed lateEdges
}

type lateEdges struct {
	lateness                               []time.Duration
	overslept, onTick, interrupted, missed int
}

func (s *spinComparison) measure(ctx context.Context, length time.Duration) error {
	c := config.Defaults(config.Machine{}).Timing
	for left := 2 * length; left > 0 && ctx.Err() == nil; left -= stint {
		lead := rand.N(fixedPhase)
		// The first edge waits for a whole second.
		err := s.run(ctx, min(left, stint)+time.Second/2, nil,
			func(running context.Context) error {
				return s.adaptive.play(running, loop.Config{SpinMin: c.SpinMin, SpinMax: c.SpinMax, Schedule: schedule.Schedule{Lead: lead}})
			},
			func(running context.Context) error {
				return s.fixed.play(running, loop.Config{SpinMin: fixedSpin, SpinMax: fixedSpin, Schedule: schedule.Schedule{Lead: lead - fixedPhase}})
			})
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *lateEdges) play(ctx context.Context, c loop.Config) error {
	c.Outputs = []loop.Output{{Line: 1, Spec: schedule.Spec{Kind: schedule.Pulses, RateHz: trainHz, Width: time.Second / trainHz / 2}}}
	priority := config.Defaults(config.Machine{}).Timing.Priority
	p, err := timing.Start(timing.Job{Virtual: true, Priority: priority, CPU: config.Off, Loop: c}, loop.Orders{Send: true}, nil)
	if err != nil {
		return err
	}
	<-ctx.Done()
	if err := p.Stop(); err != nil {
		return err
	}
	var edges []loop.Event
	var r loop.Record
	for number, ok := p.Next(&r); ok; number, ok = p.Next(&r) {
		shares := p.Shares(number, &r)
		if shares == nil {
			return errors.New("the benchmark fell behind the edges that it measures")
		}
		e.missed += 2 * int(shares[0].Counts[loop.TooLate])
		edges = append(edges, shares[0].Edges...)
	}
	e.add(edges)
	return nil
}

// add takes a stint's edges, and sorts the late ones by their cause.
func (e *lateEdges) add(edges []loop.Event) {
	hits := map[int64]int{} // by the place in the second
	for _, edge := range edges {
		e.lateness = append(e.lateness, edge.Lateness())
		if edge.Overslept {
			e.overslept++
		} else if edge.Lateness() > notablyLate {
			hits[edge.Due%int64(time.Second)]++
		}
	}
	for _, n := range hits {
		if n >= 3 {
			e.onTick += n
		} else {
			e.interrupted += n
		}
	}
}

func (*spinComparison) header() string {
	return "condition\twhat\tedges\tmedian µs\tp99 µs\tworst µs\twoke late\ton a tick\tinterrupted\tmissed"
}

func (s *spinComparison) print(w io.Writer) {
	row := func(condition, what string, e lateEdges) {
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d\t%d\t%d\n", condition, what, latenessCells(e.lateness), e.overslept, e.onTick, e.interrupted, e.missed)
	}
	row(s.name, "rigclockd's spin", s.adaptive)
	row("", "fixed 10 ms spin", s.fixed)
}
