package reader

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// sampled is a file of interleaved samples, with what its format says of it.
type sampled struct {
	path     string
	layout   samples.Layout
	rate     float64        // 0 if the format does not say
	channels []scan.Channel // nil if it does not
}

// request puts the user's options over what the format says.
func (s sampled) request(opts Options) scan.Request {
	req := scan.Request{
		Channels: s.channels, Rate: s.rate,
		Channel: opts.Channel, Bit: opts.Bit, Threshold: opts.Threshold,
		PPS: opts.PPS, FullScan: opts.FullScan, Progress: opts.Progress,
	}
	if opts.SampleRate != nil {
		req.Rate = *opts.SampleRate
	}
	if opts.Polarity != AutoPolarity {
		req.Inverted = new(opts.Polarity == Inverted)
	}
	return req
}

// read is the whole of reading a format whose header gives the layout.
func (s sampled) read(ctx context.Context, opts Options) (*trace.Trace, error) {
	f, err := s.open(opts)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	req := s.request(opts)
	result, err := scan.Read(ctx, f, req)
	if err != nil {
		return nil, scanError(err)
	}
	return sampledTrace(f, req, result), nil
}

func (s sampled) open(opts Options) (*samples.File, error) {
	if n := opts.TotalChannels; n != nil && *n != s.layout.Channels {
		return nil, fmt.Errorf("the recording says that it has %d channels, not %d; leave --total-channels out", s.layout.Channels, *n)
	}
	f, err := samples.Open(s.path, s.layout)
	if err == nil && f.Rows == 0 {
		f.Close()
		return nil, fmt.Errorf("%s holds no whole row of samples: it is empty or cut off", s.path)
	}
	return f, err
}

// scanError gives the scanner's errors this package's types, and a next step.
func scanError(err error) error {
	if e, ok := errors.AsType[*scan.NotFoundError](err); ok {
		return &NoTimecodeError{Reason: e.Reason}
	}
	if _, ok := errors.AsType[*scan.RateError](err); ok {
		return fmt.Errorf("%w; if the signal is IRIG-H, give the true rate with --sample-rate", err)
	}
	return err
}

func sampledTrace(f *samples.File, req scan.Request, r *scan.Result) *trace.Trace {
	t := lineTrace(req, r)
	t.End = float64(f.Rows - 1)
	if f.Rest > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("the last row is cut off, and its %d bytes are left out", f.Rest))
	}
	return t
}

func lineTrace(req scan.Request, r *scan.Result) *trace.Trace {
	return &trace.Trace{
		Units: trace.Samples, NominalRate: req.Rate, Resolution: r.Resolution,
		Pulses: r.Pulses, Findings: r.Findings, Warnings: r.Warnings, Preview: r.Preview,
	}
}

// commonRate reports whether a rate is one that acquisition systems offer. The
// fractions are those of Tucker-Davis.
func commonRate(rate float64) bool {
	return slices.ContainsFunc([]float64{
		100, 200, 250, 256, 500, 512, 1000, 1017.25, 1024, 1250, 1500, 2000, 2048, 2500, 3000, 3333, 4000, 4096, 5000, 6250,
		8000, 10000, 12207, 12500, 15000, 16000, 20000, 22050, 24000, 24414, 25000, 30000, 30303, 31250, 32000, 32556,
		40000, 44100, 48000, 48828, 50000, 96000, 100000, 192000, 250000,
	}, func(common float64) bool { return math.Abs(rate-common) <= 0.002*common+0.5 })
}
