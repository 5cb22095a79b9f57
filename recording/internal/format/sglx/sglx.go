// Package sglx reads the .bin and .meta files of SpikeGLX.
package sglx

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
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
var Format = format.Format{Name: "spikeglx", Recognise: recognise, Read: read, Member: member, ReadRun: readRun, Rig: rig}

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
	case spikeGLXName.MatchString(f.Path), errors.Is(err, spikeglx.ErrNoMeta) && misnamedMeta(f.Path) != "":
		// Half a recording is listed, so that its loss is reported.
		return format.BySidecar
	case f.Ext == ".meta" && slices.ContainsFunc(textfile.Head(f.Head), func(line string) bool { return strings.HasPrefix(line, "nSavedChans") }):
		return format.ByContent
	}
	return format.NoMatch
}

// misnamedMeta returns the .meta file of a .bin that has a wrong ending, as an editor or a mail program leaves it.
func misnamedMeta(bin string) string {
	for _, ending := range []string{".meta.txt", ".bin.meta"} {
		name := strings.TrimSuffix(bin, filepath.Ext(bin)) + ending
		if _, err := os.Stat(name); err == nil {
			return name
		}
	}
	return ""
}

// joinedName matches what CatGT makes of several triggers, with zeros for the time between them.
var joinedName = regexp.MustCompile(`_tcat\.[^/\\]*$`)

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	s, err := describe(ctx, path, opts)
	switch {
	case err == nil:
		return s.Read(ctx, opts)
	case !errors.Is(err, spikeglx.ErrNoMeta):
		return nil, err
	case opts.TotalChannels != nil:
		t, err := dat.Format.Read(ctx, path, opts)
		if err == nil {
			t.Format, t.Warnings = "dat", append(t.Warnings, "the .meta file is missing, so the samples were read as plain DAT")
		}
		return t, err
	case misnamedMeta(path) != "":
		stem := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		return nil, fmt.Errorf("its .meta file is called %s; rename that to %s.meta", filepath.Base(misnamedMeta(path)), stem)
	}
	return nil, fmt.Errorf("%w, or give --total-channels (385 for most probes)", err)
}

func describe(ctx context.Context, path string, opts format.Options) (sampled.File, error) {
	f, err := spikeglx.Open(path)
	if err != nil {
		return sampled.File{}, err
	}
	defer func() { _ = f.Close() }()
	s := sampled.File{
		Path: f.BinPath, Layout: samples.Layout{Channels: len(f.Channels), Type: samples.Int16}, Rate: f.SampleRate,
		Format: "SpikeGLX " + f.Stream, Files: []string{f.MetaPath}, Warnings: f.Warnings,
	}
	for _, c := range f.Channels {
		s.Channels = append(s.Channels, scan.Channel{
			Name: c.Name, Digital: c.Digital, Analogue: !c.Digital, Electrode: f.Stream == "imec" && !c.Digital,
			Scale: c.VoltsPerCount, Range: c.VoltsPerCount * 32768, Unit: "V",
		})
	}
	if first, err := strconv.ParseInt(f.Value("firstSample"), 10, 64); err == nil {
		s.Start = new(float64(first))
	}
	if strings.EqualFold(filepath.Ext(path), ".meta") {
		s.Findings = []trace.Finding{{Name: "samples", Value: filepath.Base(f.BinPath)}}
	}
	if f.Value("fileSizeBytes") != fmt.Sprint(2*f.Len()*int64(len(f.Channels))) {
		// Another program has been at the file, or may have.
		err = dat.CheckHeader(&s, opts)
	}
	if err == nil && joinedName.MatchString(path) && f.Value("catNFiles") != "1" {
		s.Holes, err = s.Zeros(ctx)
	}
	return s, err
}

// triggerName matches the files of a triggered run, but not CatGT's _tcat.
var triggerName = regexp.MustCompile(`^(.*_g\d+_t)(\d{1,9})(\..*)\.(?i:bin|meta)$`)

func member(path string) trace.Member {
	m := triggerName.FindStringSubmatch(filepath.Base(path))
	if m == nil {
		return trace.Member{}
	}
	n, _ := strconv.ParseInt(m[2], 10, 64)
	return trace.Member{Run: m[1] + "*" + m[3], Number: n}
}

func readRun(ctx context.Context, paths []string, opts format.Options) ([]*trace.Trace, error) {
	return sampled.ReadRun(ctx, paths, opts, func(path string) (sampled.File, error) { return describe(ctx, path, opts) })
}
