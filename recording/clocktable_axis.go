package recording

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Axis says what a table's positions are: their Units, the First and the Last, and
// the File, Column, tick, sample Numbers or frame Stamps that they came from.
type Axis trace.Axis

// Axis returns what decoding knew about the positions. Tables of NeuroKairos and of
// earlier releases do not say. The caller must not change its slices.
func (t *ClockTable) Axis() (axis Axis, known bool) {
	if t.axis == nil {
		return Axis{Units: t.units, Endless: true}, false
	}
	return Axis(*t.axis), true
}

// stampsName is the array that holds Axis.Stamps, which are too many for JSON.
const stampsName = "frame_seconds"

// storedAxis is an Axis in a table's metadata.
type storedAxis struct {
	First       float64     `json:"first"`
	Last        float64     `json:"last"`
	Endless     bool        `json:"endless,omitempty"`
	File        string      `json:"file,omitempty"`
	Column      string      `json:"column,omitempty"`
	TickSeconds float64     `json:"tick_s,omitempty"`
	Coded       bool        `json:"coded,omitempty"`
	FirstLine   int         `json:"first_line,omitempty"`
	LastLine    int         `json:"last_line,omitempty"`
	Numbers     []trace.Run `json:"numbers,omitempty"`
}

func storeAxis(a *trace.Axis) *storedAxis {
	if a == nil {
		return nil
	}
	s := &storedAxis{
		First: a.First, Last: a.Last, Endless: a.Endless, Column: a.Column, TickSeconds: a.TickSeconds, Coded: a.Coded,
		FirstLine: a.FirstLine, LastLine: a.LastLine, Numbers: a.Numbers,
	}
	if a.File != "" {
		s.File = filepath.Base(a.File)
	}
	return s
}

func (s *storedAxis) load(z *npy.NPZ, units Units) (a *trace.Axis, err error) {
	if s == nil {
		return nil, nil
	}
	if s.First > s.Last || s.TickSeconds < 0 {
		return nil, fmt.Errorf("its axis runs from %v to %v, in ticks of %v s", s.First, s.Last, s.TickSeconds)
	}
	var before trace.Run
	for i, r := range s.Numbers {
		if r.Count < 1 || i > 0 && r.Row < before.Row+before.Count {
			return nil, errors.New("the sample numbers of its axis are out of order")
		}
		before = r
	}
	a = &trace.Axis{
		Units: units, First: s.First, Last: s.Last, Endless: s.Endless,
		File: s.File, Column: s.Column, TickSeconds: s.TickSeconds, Coded: s.Coded,
		FirstLine: s.FirstLine, LastLine: s.LastLine, Numbers: s.Numbers,
	}
	if !z.Has(stampsName) {
		return a, nil
	}
	if a.Stamps, err = z.Floats(stampsName); err != nil {
		return nil, err
	}
	if len(a.Stamps) < 2 {
		a.Stamps = nil
	}
	for i := 1; i < len(a.Stamps); i++ {
		if !(a.Stamps[i] > a.Stamps[i-1]) || math.IsInf(a.Stamps[i]-a.Stamps[0], 0) {
			return nil, fmt.Errorf("%s must rise strictly, and row %d does not", stampsName, i)
		}
	}
	return a, nil
}
