// Package sampledtest writes files of the sampled formats for tests, and checks what is read from them.
package sampledtest

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// ReadWire reads a recording, and checks that it gives the wire's pulses.
func ReadWire(t *testing.T, w scantest.Wire, path string, opts format.Options) *trace.Trace {
	t.Helper()
	got, err := reader.Read(t.Context(), path, opts)
	if err != nil {
		t.Fatal(err)
	}
	w.Check(t, got.Pulses, 0.5)
	if got.Units != trace.Samples || got.Start != 0 || got.End != float64(w.Rows-1) || !slices.Contains(got.Files, path) && len(got.Files) < 2 {
		t.Errorf("got %s from %g to %g in %v, want %d samples", got.Units, got.Start, got.End, got.Files, w.Rows)
	}
	return got
}

// Refused checks that reading gives an error with all of parts in it.
func Refused(t *testing.T, path string, opts format.Options, parts ...string) error {
	t.Helper()
	_, err := reader.Read(t.Context(), path, opts)
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
	return err
}

// LacksTimecode is [Refused] for a sound file without a timecode.
func LacksTimecode(t *testing.T, path string, opts format.Options, parts ...string) {
	t.Helper()
	if err := Refused(t, path, opts, parts...); !errors.As(err, new(*format.NoTimecodeError)) {
		t.Errorf("error %v is no NoTimecodeError", err)
	}
}

// Mentions checks a trace's findings and warnings.
func Mentions(t *testing.T, got *trace.Trace, parts ...string) {
	t.Helper()
	said := slices.Clone(got.Warnings)
	for _, f := range got.Findings {
		said = append(said, f.Name+": "+f.Value)
	}
	for _, part := range parts {
		if !strings.Contains(strings.Join(said, "\n"), part) {
			t.Errorf("nothing in %q mentions %q", said, part)
		}
	}
}
