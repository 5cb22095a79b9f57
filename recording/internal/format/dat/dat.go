// Package dat reads interleaved samples without a header, and finds out how many channels they have.
package dat

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "dat", Recognise: recognise, Read: read, Bare: true}

// oldScriptChannels is the count that NeuroKairos's extract_from_dat.py assumed.
const oldScriptChannels = 40

func recognise(f format.File) format.Match {
	switch strings.ToLower(filepath.Base(f.Path)) {
	case "time.dat", "supply.dat", "temp_wh.dat":
		// Intan's sample counter and supply voltage, and Kilosort's whitened copy.
		return format.Possible
	}
	switch f.Ext {
	case ".dat", ".bin":
		return format.ByName
	case ".raw", ".lfp", ".eeg", ".i16":
		return format.Possible
	}
	return format.NoMatch
}

// intanLayout fills in what the name of a file of Intan's software says about it.
func intanLayout(s *sampled.File) {
	name := strings.ToLower(filepath.Base(s.Path))
	has := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(name, p) })
	}
	switch {
	case has("digitalin.", "digitalout.", "board-digital-", "board-din-", "board-dout-"):
		s.Layout, s.Channels = samples.Layout{Channels: 1, Type: samples.Uint16}, []scan.Channel{{Digital: true}}
	case has("board-analog-", "board-adc-"):
		s.Layout = samples.Layout{Channels: 1, Type: samples.Uint16}
	case has("analogin.", "analogout.", "auxiliary."):
		s.Layout.Type = samples.Uint16
	}
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	d := dat{File: sampled.File{Path: path}, opts: opts}
	intanLayout(&d.File)
	if opts.SampleType != "" {
		var err error
		if d.Layout.Type, err = samples.ParseType(opts.SampleType); err != nil {
			return nil, err
		}
	}
	if n := opts.TotalChannels; n != nil && *n != d.Layout.Channels {
		d.Layout.Channels, d.Channels = *n, nil
	}
	if err := SkipHeader(&d.File, opts); err != nil {
		return nil, err
	}
	d.counter = counterBeside(ctx, path)
	switch {
	case opts.Wires:
		return d.wires(ctx)
	case d.Layout.Channels == 0:
		return d.guess(ctx)
	}
	return d.given(ctx)
}

func (d dat) wires(ctx context.Context) (*trace.Trace, error) {
	if d.Layout.Channels == 0 || d.opts.SampleRate == nil {
		return nil, errors.New("without a timecode, nothing shows the layout of bare samples; give --total-channels and --sample-rate")
	}
	f, err := d.Open(d.opts)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	d.counter.apply(&d.File, f.Rows)
	if d.opts.HeaderBytes == nil {
		if err := binaryHeader(&d.File, f, &scan.Result{Rate: *d.opts.SampleRate}); err != nil {
			return nil, err
		}
	}
	return d.Read(ctx, d.opts)
}

// dat is a file of interleaved samples without a header.
type dat struct {
	sampled.File
	opts    format.Options
	counter counter
	guessed bool // nobody has said how many channels it has
}

// countError says that a timecode was found, but that it casts doubt on the channel count.
type countError struct {
	likely int // the count that fits better, or 0
	reason string
}

func (e *countError) Error() string { return e.reason }

// try reads the file as n channels.
func (d dat) try(ctx context.Context, n int, req scan.Request) (*trace.Trace, error) {
	d.Layout.Channels = n
	f, err := d.Open(format.Options{})
	if err != nil {
		return nil, err
	}
	defer f.Close()
	d.counter.apply(&d.File, f.Rows)
	req.Breaks = d.Breaks
	result, err := scan.Read(ctx, f, req)
	if err != nil {
		return nil, err
	}
	if d.opts.HeaderBytes == nil {
		if err := binaryHeader(&d.File, f, result); err != nil {
			return nil, err
		}
	}
	t := d.Trace(f, d.opts, result)
	if d.guessed {
		t.Findings = slices.Insert(t.Findings, 0, trace.Finding{Name: "channels", Value: fmt.Sprintf("%d of %v, found", n, d.Layout.Type)})
	}
	if req.Rate > 0 {
		// The timecode agrees with the rate, which it could not with another count.
		return t, nil
	}
	if d.inBytes(ctx) {
		return nil, fmt.Errorf("its samples seem to be single bytes at %.0f Hz, not int16 at %.0f Hz; give --sample-type uint8 or int8, or int16 to insist", 2*result.Rate, result.Rate)
	}
	spacing, staggered, err := scan.Repeat(result)
	if err != nil {
		return nil, err
	}
	rate := result.Rate
	switch repeats := fmt.Sprintf("read as %d channels at %.0f Hz, the timecode recurs every %d channels, so the file may be %d at %.0f Hz",
		n, rate, spacing, spacing, rate*float64(n)/float64(max(spacing, 1))); {
	case staggered:
		return nil, &countError{spacing, fmt.Sprintf("%s; give --total-channels %d, or confirm %d by also giving --sample-rate", repeats, spacing, n)}
	case spacing > 0 && d.guessed:
		return nil, &countError{0, repeats + "; say which with --total-channels"}
	case spacing > 0:
		t.Warnings = append(t.Warnings, repeats+"; check --total-channels, and give --sample-rate to confirm it")
	case d.guessed && (!sampled.CommonRate(rate) || sampled.InStep(result.Pulses, rate) > 1):
		return nil, &countError{0, fmt.Sprintf("the file could be %d channels at %.0f Hz, but that is not certain; give --total-channels or --sample-rate", n, rate)}
	}
	return t, nil
}

// given reads the file with a known channel count, and blames that for a failure if
// another count shows a timecode. It checks that before the long search of the whole file.
func (d dat) given(ctx context.Context) (*trace.Trace, error) {
	n, req := d.Layout.Channels, d.Request(d.opts)
	req.Quick = true
	t, err := d.try(ctx, n, req)
	_, absent := errors.AsType[*scan.NotFoundError](err)
	_, wrongRate := errors.AsType[*scan.RateError](err)
	if !absent && !wrongRate {
		return t, err
	}
	if better := d.betterCount(ctx, n); better > 0 {
		advice := fmt.Sprintf("try --total-channels %d", better)
		if d.opts.SampleType == "" && (better == 2*n || better == 4*n) {
			advice += ", or --sample-type if the samples are wider than " + d.Layout.Type.String()
		}
		return nil, fmt.Errorf("the channel count is probably wrong: the timecode shows with %d channels, not with %d; %s", better, n, advice)
	}
	if absent {
		req.Quick = false
		t, err = d.try(ctx, n, req)
	}
	if _, ok := errors.AsType[*scan.RateError](err); ok {
		return nil, fmt.Errorf("%w; check --sample-rate and --total-channels", err)
	}
	if e, ok := errors.AsType[*scan.NotFoundError](err); ok && !e.Elsewhere && d.opts.TotalChannels != nil {
		return nil, format.NoTimecodef("%s. Check too that the channel count is %d, and the sample type %v", e.Reason, n, d.Layout.Type)
	}
	return t, d.Explain(err)
}
