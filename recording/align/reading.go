package align

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sort"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// The values of Job.As.
const (
	asSamples = "samples"
	asFrames  = "frames"
	asNumbers = "sample-numbers"
	asSeconds = "seconds"
	asTicks   = "ticks"
)

// onAnotherClock stands for the value of an event that the table does not cover, whatever it is.
const onAnotherClock = -math.MaxFloat64

// reading is one way to turn the values in a file into positions.
type reading struct {
	name string // for people
	flag string // that asks for it

	offset, scale float64
	whole         bool                  // the fraction is an event's code
	place         func(float64) float64 // the last step, or nil
	stamped       bool                  // place takes seconds

	// doubt is a warning that another reading is possible, though unlikely.
	doubt string
}

func (r reading) plain() bool { return r.offset == 0 && r.scale == 1 && !r.whole && r.place == nil }

func (r reading) position(value float64) float64 {
	if r.whole {
		value = math.Floor(value)
	}
	if value = (value - r.offset) * r.scale; r.place != nil {
		return r.place(value)
	}
	return value
}

func (r reading) String() string {
	if r.offset != 0 {
		return fmt.Sprintf("%s, after taking off %.15g", r.name, r.offset)
	}
	return r.name
}

// rowOf returns the row that has a sample number, or NaN.
func rowOf(runs []trace.Run, number float64) float64 {
	i := sort.Search(len(runs), func(i int) bool { return float64(runs[i].Number)-0.5 > number }) - 1
	if i < 0 || number > float64(runs[i].Number+runs[i].Count)-0.5 {
		return math.NaN()
	}
	return number - float64(runs[i].Number-runs[i].Row)
}

// clues are what a file says about its events, apart from their values.
type clues struct {
	label string
	// named is the units that the column's name suggests, and unit the unit of time in it.
	named trace.Units
	unit  time.Duration
	// decoded says that this is the very column, of the very file, that decode read.
	decoded bool
	// Each of these says that the name is that of such events.
	ticks, numbers, rows bool
	dated                bool
	sorterRate           float64 // of the recording that a spike sorter says it read, or 0
}

// spread sums up the values seen so far.
type spread struct {
	count     int64
	low, high float64
	// finest says that some value is no whole number of hundredths.
	fractions, finest bool
}

func (s *spread) add(values []float64) {
	for _, v := range values {
		if !(math.Abs(v) < math.MaxFloat64) {
			continue
		}
		if v < s.low || s.count == 0 {
			s.low = v
		}
		if v > s.high || s.count == 0 {
			s.high = v
		}
		if v != math.Floor(v) {
			s.fractions, s.finest = true, s.finest || math.Abs(v*100-math.Round(v*100)) > 1e-4
		}
		s.count++
	}
}

// survey reads events until one reading is beyond doubt, which mostly takes one chunk.
func (c *converter) survey(ctx context.Context, in events) (reading, error) {
	choice := chooser{Job: c.job, from: c.from, to: c.to, clues: in.clues()}
	for values := make([]float64, chunk); ctx.Err() == nil; {
		n, err := in.read(values)
		if err != nil {
			return reading{}, err
		}
		choice.add(values[:n])
		r, err := choice.choose()
		if n > 0 && (err != nil || r.doubt != "" || choice.count == 0) {
			continue
		}
		if sentence, seconds := c.rounding(in, r); err == nil && seconds >= 1 {
			err = errors.New(sentence)
		}
		return r, err
	}
	return reading{}, ctx.Err()
}
