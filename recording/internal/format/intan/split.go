package intan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/dat"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// With "one file per signal type" or "one file per channel", the header is in info.rhd,
// the timestamps are in time.dat, and the other .dat files have a row for each of those.

const (
	timesName     = "time.dat"
	amplifierName = "amplifier.dat"
)

var (
	wholeSignals = map[string]signal{
		amplifierName: amplifier, "analogin.dat": analogIn, "analogout.dat": analogOut, "digitalin.dat": digitalIn, "digitalout.dat": digitalOut,
	}
	oneChannel = regexp.MustCompile(`^board-(?:(ADC|ANALOG-IN)|DIN|DIGITAL-IN)-\d+\.dat$`)
)

// signalOf returns what a .dat file holds, by its name.
func signalOf(path string) (kind signal, ok bool) {
	name := filepath.Base(path)
	if m := oneChannel.FindStringSubmatch(name); m != nil && m[1] != "" {
		return analogIn, true
	} else if m != nil {
		return digitalIn, true
	}
	kind, ok = wholeSignals[name]
	return kind, ok
}

func isInfo(path string) bool { return slices.Contains(infoNames, filepath.Base(path)) }

var infoNames = []string{"info.rhd", "info.rhs"}

// infoBeside returns the header in a file's folder, or "".
func infoBeside(path string) string {
	for _, name := range infoNames {
		if info, err := os.Stat(beside(path, name)); err == nil && info.Mode().IsRegular() {
			return beside(path, name)
		}
	}
	return ""
}

func beside(path, name string) string { return filepath.Join(filepath.Dir(path), name) }

// inputsBeside returns the files of analogue and digital inputs in a file's folder.
func inputsBeside(path string) (inputs []format.Recording) {
	entries, _ := os.ReadDir(filepath.Dir(path)) // a folder that cannot be listed has none
	for _, entry := range slices.Backward(entries) {
		if kind, _ := signalOf(entry.Name()); kind == digitalIn || kind == analogIn {
			inputs = append(inputs, format.Recording{Path: beside(path, entry.Name()), Format: "intan"})
		}
	}
	return inputs
}

func readSplit(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	kind, holdsSamples := signalOf(path)
	inputs := inputsBeside(path)
	switch {
	case holdsSamples:
	case len(inputs) == 0:
		return nil, format.NoTimecodef("it only describes the samples, and no digitalin.dat or analogin.dat is beside it")
	case len(inputs) > 1:
		return nil, &format.SeveralError{Folder: filepath.Dir(path), Recordings: inputs}
	default:
		return readSplit(ctx, inputs[0].Path, opts)
	}
	t, err := readSignal(ctx, path, kind, opts)
	if _, absent := errors.AsType[*format.NoTimecodeError](err); absent && kind == amplifier && len(inputs) > 0 {
		return nil, format.NoTimecodef("it holds the electrodes, and Intan saves its other inputs beside it; decode %s, whose rows are the same, and use that table for both", inputs[0].Path)
	}
	return t, err
}

// readSignal reads a .dat file as the header describes it. Users join and trim these
// files, so one that the header or the timestamps no longer fit is read as bare samples.
func readSignal(ctx context.Context, path string, kind signal, opts format.Options) (*trace.Trace, error) {
	s, err := describeSignal(ctx, path, kind)
	own := opts.SampleType != "" || opts.HeaderBytes != nil || opts.TotalChannels != nil && *opts.TotalChannels != s.Layout.Channels
	if err == nil && s.Layout.Channels > 0 && !own {
		if s.Start == nil {
			if err := dat.CheckHeader(&s, opts); err != nil {
				return nil, err
			}
		}
		return s.Read(ctx, opts)
	}
	t, failure := dat.Format.Read(ctx, path, opts)
	if failure != nil {
		return nil, failure
	}
	if t.Format = "dat"; err != nil {
		t.Warnings = append(t.Warnings, fmt.Sprintf("%v, so it was read as plain DAT", err))
	}
	return t, nil
}

// describeSignal returns a File without channels if there is no header, or the timestamps do not fit.
func describeSignal(ctx context.Context, path string, kind signal) (s sampled.File, err error) {
	info, times := infoBeside(path), beside(path, timesName)
	if info == "" {
		return s, nil
	}
	h, err := readHeader(info)
	if err != nil {
		return s, err
	}
	s = sampled.File{Path: path, Rate: h.rate, Channels: h.channels(kind), Format: h.format(), Files: []string{info}}
	if oneChannel.MatchString(filepath.Base(path)) {
		s.Channels = []scan.Channel{{Digital: kind == digitalIn, Analogue: kind == analogIn}}
	}
	if s.Layout = (samples.Layout{Channels: len(s.Channels), Type: samples.Uint16}); kind == amplifier {
		s.Layout.Type = samples.Int16
	}
	stat, err := os.Stat(path)
	if err != nil {
		return s, err
	}
	rowBytes := int64(2 * len(s.Channels))
	if rowBytes == 0 || stat.Size()%rowBytes != 0 {
		return s, fmt.Errorf("the size of %s does not fit the %d channels that %s gives it", filepath.Base(path), len(s.Channels), filepath.Base(info))
	}
	switch stamps, err := readStamps(ctx, &s, times, samples.Layout{Channels: 1, Type: samples.Int32}); {
	case errors.Is(err, fs.ErrNotExist):
		return s, nil
	case err != nil:
		return s, err
	case stamps != stat.Size()/rowBytes:
		// The reader of bare samples weighs them, and warns.
		return sampled.File{}, nil
	}
	s.Files = append(s.Files, times)
	return s, nil
}
