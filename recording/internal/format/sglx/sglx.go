// Package sglx reads the .bin and .meta files of SpikeGLX.
package sglx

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
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/dat"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/recording/spikeglx"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "spikeglx", Recognise: recognise, Read: read}

var spikeGLXName = regexp.MustCompile(`(?i)\.(ap|lf|nidq|obx)\.(bin|meta)$`)

func recognise(f format.File) format.Match {
	if f.Ext != ".bin" && f.Ext != ".meta" {
		return format.NoMatch
	}
	_, _, err := spikeglx.Pair(f.Path)
	switch {
	case err == nil && f.Ext == ".meta":
		return format.Companion
	case err == nil:
		return format.BySidecar
	case spikeGLXName.MatchString(f.Path):
		// Half a recording is listed, so that its loss is reported.
		return format.BySidecar
	case f.Ext == ".meta" && slices.ContainsFunc(textfile.Head(f.Head), func(line string) bool { return strings.HasPrefix(line, "nSavedChans") }):
		return format.ByContent
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	f, err := spikeglx.Open(path)
	if errors.Is(err, spikeglx.ErrNoMeta) {
		if opts.TotalChannels == nil {
			return nil, fmt.Errorf("%w, or give --total-channels (385 for most probes)", err)
		}
		t, err := dat.Format.Read(ctx, path, opts)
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
	s := sampled.File{Path: f.BinPath, Layout: samples.Layout{Channels: len(f.Channels), Type: samples.Int16}, Rate: f.SampleRate}
	for _, c := range f.Channels {
		s.Channels = append(s.Channels, scan.Channel{
			Name: c.Name, Digital: c.Digital, Analogue: !c.Digital, Electrode: f.Stream == "imec" && !c.Digital,
			Scale: c.VoltsPerCount, Range: c.VoltsPerCount * 32768, Unit: "V",
		})
	}
	t, err := s.Read(ctx, opts)
	if e, ok := errors.AsType[*format.NoTimecodeError](err); ok && len(f.Warnings) > 0 {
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
