package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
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
	// notablyLate is more than a missed cache explains.
	notablyLate = 2 * time.Microsecond
)

// spinComparison holds the window that IRIG-H's edges get against a long fixed one.
type spinComparison struct {
	condition
	adaptive, fixed lateEdges
}

type lateEdges struct {
	lateness                       []time.Duration
	overslept, interrupted, missed int
}

func (s *spinComparison) measure(ctx context.Context, length time.Duration) error {
	c := config.Defaults(config.Machine{}).Timing
	return s.run(ctx, length, nil,
		func(running context.Context) error {
			return s.adaptive.play(running, loop.Config{SpinMin: c.SpinMin, SpinMax: c.SpinMax})
		},
		func(running context.Context) error {
			return s.fixed.play(running, loop.Config{SpinMin: fixedSpin, SpinMax: fixedSpin, Schedule: schedule.Schedule{Lead: -fixedPhase}})
		})
}

func (e *lateEdges) play(ctx context.Context, c loop.Config) error {
	c.Outputs = []loop.Output{{Line: 1, Spec: schedule.Spec{Kind: schedule.Pulses, RateHz: trainHz, Width: time.Second / trainHz / 2}}}
	priority := config.Defaults(config.Machine{}).Timing.Priority
	p, err := timing.Start(timing.Job{Virtual: true, Priority: priority, CPU: config.Off, Loop: c}, loop.Orders{Send: true}, nil)
	if err != nil {
		return err
	}
	for running := true; running; {
		if pause(ctx, 10*time.Second); ctx.Err() != nil {
			running, err = false, errors.Join(err, p.Stop())
		}
		var r loop.Record
		for number, ok := p.Next(&r); ok; number, ok = p.Next(&r) {
			if shares := p.Shares(number, &r); shares != nil {
				e.add(&shares[0])
			} else {
				err = errors.New("the benchmark fell behind the edges that it measures")
			}
		}
	}
	return err
}

func (e *lateEdges) add(share *loop.Share) {
	e.missed += 2 * int(share.Counts[loop.TooLate])
	for _, edge := range share.Edges {
		e.lateness = append(e.lateness, edge.Lateness())
		if edge.Overslept {
			e.overslept++
		} else if edge.Lateness() > notablyLate {
			e.interrupted++
		}
	}
}

func (s *spinComparison) print(w io.Writer) {
	row := func(condition, what string, e lateEdges) {
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d\t%d\n", condition, what, latenessCells(e.lateness), e.overslept, e.interrupted, e.missed)
	}
	row(s.name, "rigclockd's spin", s.adaptive)
	row("", "fixed 10 ms spin", s.fixed)
}
