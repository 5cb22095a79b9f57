// Package sampledtest writes files of the sampled formats for tests, and checks what is read from them.
package sampledtest

import (
	"encoding/binary"
	"errors"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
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

// SameInPython fails unless a file's samples are those that Debian's Python reads. The
// script finds the file in path, and leaves an array of rows by channels in x.
func SameInPython(t *testing.T, s sampled.File, script string) {
	t.Helper()
	theirs, err := exec.CommandContext(t.Context(), "/usr/bin/python3", "-c",
		"import sys, numpy as np\npath = sys.argv[1]\n"+script+"\nsys.stdout.buffer.write(np.round(x).astype('<f8').tobytes())", s.Path).Output()
	if e, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%v\n%s", err, e.Stderr)
	} else if err != nil {
		t.Fatal(err)
	}
	f, err := s.Open(format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	ours := make([]float64, f.Rows*int64(f.Channels))
	if err := f.Block(ours, 0); err != nil || len(theirs) != 8*len(ours) {
		t.Fatalf("Python reads %d samples, and we %d, with error %v", len(theirs)/8, len(ours), err)
	}
	for i, v := range ours {
		if want := math.Float64frombits(binary.LittleEndian.Uint64(theirs[8*i:])); v != want {
			t.Fatalf("row %d of channel %d is %g, but %g in Python", i/f.Channels, i%f.Channels, v, want)
		}
	}
}

// CheckRun fails unless each piece's trace has those edges of the wire that lie in the
// piece, but for those within a few rows of its ends. firsts are the pieces' first rows on the wire.
func CheckRun(t *testing.T, w scantest.Wire, traces []*trace.Trace, firsts []int) {
	t.Helper()
	for i, got := range traces {
		edges := func(pulses []trace.Pulse, origin float64) (rises, falls []float64) {
			for _, p := range pulses {
				rises, falls = append(rises, math.Ceil(p.On-origin)), append(falls, math.Ceil(p.Off-origin))
			}
			outside := func(row float64) bool { return !(row > 4 && row < got.End-4) }
			return slices.DeleteFunc(rises, outside), slices.DeleteFunc(falls, outside)
		}
		rises, falls := edges(got.Pulses, 0)
		if wantRises, wantFalls := edges(w.Pulses, float64(firsts[i])); !slices.Equal(rises, wantRises) || !slices.Equal(falls, wantFalls) {
			t.Fatalf("piece %d rises at %v and falls at %v, want %v and %v", i, rises, falls, wantRises, wantFalls)
		}
	}
}
