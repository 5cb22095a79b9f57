package vcd

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "vcd", Recognise: recognise, Read: read}

func recognise(f format.File) format.Match {
	declares := func(keyword string) bool {
		return slices.ContainsFunc(textfile.Head(f.Head), func(line string) bool { return strings.HasPrefix(textfile.Trim(line), keyword) })
	}
	switch {
	case f.Ext == ".vcd":
		return format.ByContent
	case declares("$timescale") && declares("$var"):
		return format.ByName
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	text, err := textfile.Open(path, format.Text(opts))
	if err != nil {
		return nil, err
	}
	defer text.Close()
	dump, err := Open(text)
	if err != nil {
		return nil, err
	}
	t, err := dump.Read(opts, func() error { return dump.Scan(ctx) })
	if err == nil && !dump.Zero.IsZero() {
		t.Findings = append(t.Findings, trace.Finding{Name: "start as stated", Value: dump.Zero.Format(time.RFC3339Nano)})
	}
	return t, err
}
