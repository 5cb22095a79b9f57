package analyze

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// line is the pulses on one wire, and where they came from.
type line struct {
	pulses     []recording.Pulse
	resolution float64
	units      recording.Units
	start      float64
	findings   []recording.Finding
	files      []string
	warnings   []string
}

func isNPZ(path string) bool { return strings.EqualFold(filepath.Ext(path), ".npz") }

// readTimecode goes on with the bare pulses if they cannot be decoded: a sender whose
// frames are broken is just what one would analyse.
func (a *analysis) readTimecode(ctx context.Context, path string, opts recording.Options) error {
	r, failure := recording.Decode(ctx, path, opts)
	switch {
	case failure == nil && r.Timecode != string(solve.IRIGH):
		return fmt.Errorf("%s takes its time from the %s, and analyze measures IRIG-H; if it has that too, name it with --channel or --bit",
			r.Input, cmp.Or(r.Timecode, "stream beside it"))
	case failure == nil:
		a.Input, a.decoded = r.Input, r
		a.timecode = &line{pulses: r.Pulses, resolution: r.Resolution, units: r.Units, start: r.FirstPosition, findings: r.Findings, files: r.Files}
		return nil
	case errors.As(failure, new(*recording.NoTimecodeError)):
		return failure
	}
	a.Input, a.DecodeErrors.Failure = filepath.Clean(path), failure.Error()
	var err error
	a.timecode, err = readLine(ctx, path, opts.Reader)
	return err
}

func (a *analysis) readPPS(ctx context.Context, opts Options) error {
	path := cmp.Or(opts.PPSFile, a.Input)
	located := opts.PPSChannel != nil || opts.PPSBit != nil || opts.PPSThreshold != nil
	switch {
	case isNPZ(path) && located:
		return fmt.Errorf("%s holds the pulses of one line, and has no channels: name the recording that holds PPS with --pps-file", path)
	case opts.PPSFile == "" && !located && (isNPZ(path) || a.timecode.units != trace.Samples):
		a.noPPS = "This file holds only the timecode: name the PPS recording with --pps-file."
		return nil
	}

	read := opts.Decode.Reader
	read.PPS, read.Polarity = true, recording.AutoPolarity
	read.Channel, read.Bit, read.Threshold = opts.PPSChannel, opts.PPSBit, opts.PPSThreshold
	// Another bit is one of the same word, unless the user says otherwise.
	if read.Channel == nil && read.Bit != nil && opts.Decode.Reader.Bit != nil {
		read.Channel = opts.Decode.Reader.Channel
	}
	pps, err := readLine(ctx, path, read)
	switch {
	case err == nil:
		a.pps = pps
		for _, warning := range pps.warnings {
			if a.decoded == nil || !slices.Contains(a.decoded.Problems, warning) {
				a.problem("PPS: %s", warning)
			}
		}
	case opts.PPSFile == "" && !located && errors.As(err, new(*recording.NoTimecodeError)):
		a.noPPS = "No PPS line was found: record the GPS receiver's PPS on a second input, and name it with --pps-channel, --pps-bit or --pps-file."
	default:
		return fmt.Errorf("reading PPS (whose flags are --pps-channel, --pps-bit and --pps-threshold): %w", err)
	}
	return nil
}

// readLine reads the pulses of a recording or a pulses NPZ, without decoding them.
func readLine(ctx context.Context, path string, opts reader.Options) (*line, error) {
	if isNPZ(path) {
		f, err := recording.LoadPulses(path)
		if err != nil {
			return nil, err
		}
		l := &line{resolution: f.Resolution, units: f.Units, files: []string{path}}
		for _, p := range f.Pulses {
			l.add(p.On, p.Off)
		}
		return l, nil
	}
	t, err := reader.Read(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	l := &line{resolution: t.Resolution, units: t.Units, start: t.Start, files: t.Files, warnings: t.Warnings}
	for _, p := range t.Pulses {
		l.add(p.On, p.Off)
	}
	for _, f := range t.Findings {
		l.findings = append(l.findings, recording.Finding(f))
	}
	return l, nil
}

func (l *line) add(on, off float64) {
	l.pulses = append(l.pulses, recording.Pulse{
		On: on, Off: off, Symbol: irig.Invalid, UnixTime: math.NaN(), Frame: -1, ResidualSeconds: math.NaN(),
	})
}

// rises returns the positions at which pulses begin, in order.
func (l *line) rises() []float64 {
	var rises []float64
	for _, p := range l.pulses {
		if !math.IsNaN(p.On) && !math.IsInf(p.On, 0) {
			rises = append(rises, p.On)
		}
	}
	slices.Sort(rises)
	return rises
}

// rate returns the positions in a second, as the mean of the usual intervals between pulses.
func (l *line) rate() (float64, error) {
	intervals := differences(l.rises())
	if len(intervals) < minPairs {
		return 0, fmt.Errorf("%d pulses are too few to analyse: record a few minutes", len(l.pulses))
	}
	median := quantile(intervals, 0.5)
	if median <= 0 {
		return 0, errors.New("most pulses begin at the same position, so this is no recording of a timecode")
	}
	return mean(slices.DeleteFunc(intervals, func(v float64) bool { return math.Abs(v/median-1) > 0.1 })), nil
}
