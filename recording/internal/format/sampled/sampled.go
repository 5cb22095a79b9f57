// Package sampled is what all formats of sampled values share: from a file's layout
// and the user's options, through the scanner, to a trace.
package sampled

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/edges/wires"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// File is a file of samples, with what its format says of it.
type File struct {
	Path     string
	Layout   samples.Layout
	Rate     float64        // 0 if the format does not say
	Channels []scan.Channel // nil if it does not
	// Breaks are the gaps that the file itself places.
	Breaks []scan.Break
	// Holes are filled with zeros, in a file without Breaks.
	Holes []trace.Span
	// Start is the count of row 0 on the clock that the pieces of a run share, or nil.
	Start *float64

	// These go into the trace.
	Format   string
	Files    []string // that were read beside Path
	Findings []trace.Finding
	Warnings []string
}

// Request puts the user's options over what the format says.
func (s File) Request(opts format.Options) scan.Request {
	req := scan.Request{
		Channels: s.Channels, Rate: s.Rate, Breaks: s.Breaks,
		Channel: opts.Channel, Bit: opts.Bit, Threshold: opts.Threshold,
		PPS: opts.PPS, FullScan: opts.FullScan, Progress: opts.Progress,
	}
	for _, hole := range s.Holes {
		req.Breaks = append(req.Breaks, scan.Break{Row: int64(hole.From) + 1}, scan.Break{Row: int64(hole.To)})
	}
	if opts.SampleRate != nil {
		req.Rate = *opts.SampleRate
	}
	if opts.Polarity != format.AutoPolarity {
		req.Inverted = new(opts.Polarity == format.Inverted)
	}
	return req
}

// Read is the whole of reading a format whose header gives the layout.
func (s File) Read(ctx context.Context, opts format.Options) (*trace.Trace, error) {
	f, err := s.Open(opts)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if opts.Wires {
		t := s.Trace(f, opts, &scan.Result{Resolution: 1})
		t.Wires, err = wires.Read(ctx, f, s.Request(opts))
		return t, err
	}
	result, err := scan.Read(ctx, f, s.Request(opts))
	if err != nil {
		return nil, s.Explain(err)
	}
	return s.Trace(f, opts, result), nil
}

// Open opens the samples, of which there is at least one row.
func (s File) Open(opts format.Options) (*samples.File, error) {
	if n := opts.TotalChannels; n != nil && *n != s.Layout.Channels {
		return nil, fmt.Errorf("the recording says that it has %d channels, not %d; leave --total-channels out", s.Layout.Channels, *n)
	}
	f, err := samples.Open(s.Path, s.Layout)
	if err == nil && f.Rows == 0 {
		f.Close()
		return nil, fmt.Errorf("%s holds no whole row of samples: it is empty or cut off", s.Path)
	}
	return f, err
}

// Explain gives the scanner's errors the types of package format, and a next step.
func (s File) Explain(err error) error {
	if e, ok := errors.AsType[*scan.NotFoundError](err); ok {
		if len(s.Warnings) > 0 {
			return format.NoTimecodef("%s. Note that %s", e.Reason, strings.Join(s.Warnings, ", and "))
		}
		return &format.NoTimecodeError{Reason: e.Reason}
	}
	e, ok := errors.AsType[*scan.RateError](err)
	if !ok {
		return err
	}
	// With too many channels to a row the timecode still shows, in too few rows.
	if times := math.Round(e.Stated / e.Found); times > 1 && s.Layout.Channels%int(times) == 0 && math.Abs(e.Stated/e.Found/times-1) < 0.02 {
		return fmt.Errorf("%w; either the file has %d channels and not %d, or its samples were thinned out: correct the count or the rate where the recording states it",
			err, s.Layout.Channels/int(times), s.Layout.Channels)
	}
	// With too few, it shows if all channels carry it.
	if times := math.Round(e.Found / e.Stated); times > 1 && s.Layout.Records == nil && math.Abs(e.Found/e.Stated/times-1) < 0.02 {
		return fmt.Errorf("%w; either the file has %d channels and not %d, or it was resampled: correct the count or the rate where the recording states it",
			err, s.Layout.Channels*int(times), s.Layout.Channels)
	}
	return fmt.Errorf("%w; if the signal is IRIG-H, give the true rate with --sample-rate", err)
}

// Trace returns the trace of a line of the recording. f is its samples, or nil if it has none.
func (s File) Trace(f *samples.File, opts format.Options, r *scan.Result) *trace.Trace {
	t := &trace.Trace{
		Format: s.Format, Files: slices.Clone(s.Files), Units: trace.Samples, NominalRate: s.Request(opts).Rate, Resolution: r.Resolution,
		Pulses: r.Pulses, Findings: slices.Concat(s.Findings, r.Findings), Warnings: slices.Concat(s.Warnings, r.Warnings), Preview: r.Preview,
	}
	if f == nil {
		return t
	}
	t.End, t.Axis.File, t.Files = float64(f.Rows-1), s.Path, slices.Insert(t.Files, 0, s.Path)
	if f.Rest > 0 {
		what := "row"
		if f.Records != nil {
			what = "record"
		}
		t.Warnings = append(t.Warnings, fmt.Sprintf("the last %s is cut off, and its %d bytes are left out", what, f.Rest))
	}
	s.placeGaps(t)
	return t
}

// CommonRate reports whether a rate is one that acquisition systems offer. The
// fractions are those of Tucker-Davis.
func CommonRate(rate float64) bool {
	return slices.ContainsFunc([]float64{
		100, 200, 250, 256, 500, 512, 1000, 1017.25, 1024, 1250, 1500, 2000, 2048, 2500, 3000, 3333, 4000, 4096, 5000, 6250,
		8000, 10000, 12207, 12500, 15000, 16000, 20000, 22050, 24000, 24414, 25000, 30000, 30303, 31250, 32000, 32556,
		40000, 44100, 48000, 48828, 50000, 96000, 100000, 192000, 250000,
	}, func(common float64) bool { return math.Abs(rate-common) <= 0.002*common+0.5 })
}

// InStep returns the largest number of samples in whole multiples of which all onsets
// move, or 0 if they keep perfect time. Above 1, it shows that each true sample was
// read as several.
func InStep(pulses []trace.Pulse, rate float64) int64 {
	var first, step int64
	for i := 1; i < len(pulses); i++ {
		// A gap, a late edge or noise says nothing about rounding.
		interval := math.Round(pulses[i].On - pulses[i-1].On)
		if !(math.Abs(interval-rate) <= 16) {
			continue
		}
		first = cmp.Or(first, int64(interval))
		for change := max(int64(interval)-first, first-int64(interval)); change != 0; {
			step, change = change, step%change
		}
	}
	return step
}
