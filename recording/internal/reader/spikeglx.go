package reader

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/recording/spikeglx"
)

func init() { register(format{name: "spikeglx", recognise: recogniseSpikeGLX, read: readSpikeGLX}) }

var spikeGLXName = regexp.MustCompile(`(?i)\.(ap|lf|nidq|obx)\.(bin|meta)$`)

func recogniseSpikeGLX(f file) match {
	if f.ext != ".bin" && f.ext != ".meta" {
		return noMatch
	}
	_, _, err := spikeglx.Pair(f.path)
	switch {
	case err == nil && f.ext == ".meta":
		return companion
	case err == nil:
		return bySidecar
	case spikeGLXName.MatchString(f.path):
		// Half a recording is listed, so that its loss is reported.
		return bySidecar
	case f.ext == ".meta" && slices.ContainsFunc(textfile.Head(f.head), func(line string) bool { return strings.HasPrefix(line, "nSavedChans") }):
		return byContent
	}
	return noMatch
}

func readSpikeGLX(ctx context.Context, path string, opts Options) (*trace.Trace, error) {
	f, err := spikeglx.Open(path)
	if errors.Is(err, spikeglx.ErrNoMeta) {
		if opts.TotalChannels == nil {
			return nil, fmt.Errorf("%w, or give --total-channels (385 for most probes)", err)
		}
		t, err := readDAT(ctx, path, opts)
		if err == nil {
			t.Format, t.Warnings = "dat", append(t.Warnings, "the .meta file is missing, so the samples were read as plain DAT")
		}
		return t, err
	}
	if err != nil {
		return nil, err
	}
	if err := f.Close(); err != nil {
		return nil, err
	}
	s := sampled{path: f.BinPath, layout: samples.Layout{Channels: len(f.Channels), Type: samples.Int16}, rate: f.SampleRate}
	for _, c := range f.Channels {
		s.channels = append(s.channels, scan.Channel{
			Name: c.Name, Digital: c.Digital, Analogue: !c.Digital, Electrode: f.Stream == "imec" && !c.Digital,
			Scale: c.VoltsPerCount, Range: c.VoltsPerCount * 32768, Unit: "V",
		})
	}
	t, err := s.read(ctx, opts)
	if e, ok := errors.AsType[*NoTimecodeError](err); ok && len(f.Warnings) > 0 {
		e.Reason += ". Note that " + strings.Join(f.Warnings, ", and ")
	}
	if err != nil {
		return nil, err
	}
	t.Format = "SpikeGLX " + f.Stream
	t.Files = []string{f.BinPath, f.MetaPath}
	t.Warnings = append(f.Warnings, t.Warnings...)
	if strings.EqualFold(filepath.Ext(path), ".meta") {
		t.Findings = slices.Insert(t.Findings, 0, trace.Finding{Name: "samples", Value: filepath.Base(f.BinPath)})
	}
	return t, nil
}
