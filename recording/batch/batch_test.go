package batch

import (
	"context"
	"encoding/json"
	"errors"
	"html"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/simulate"
)

var noon = time.Date(2026, time.June, 1, 12, 0, 0, 300e6, time.UTC)

func record(t *testing.T, path string, after time.Duration, faults ...string) {
	t.Helper()
	opts := simulate.Options{Start: noon.Add(after), Duration: 6 * time.Minute, Faults: faults}
	if filepath.Ext(path) == ".bin" {
		opts.Rate, opts.Channels = 2000, 2
	}
	if _, err := simulate.Write(t.Context(), path, opts); err != nil {
		t.Fatal(err)
	}
}

// day has equal names in two folders, a broken file among good ones, a stream that is not
// wired to the clock, and a stray from another month.
func day(t *testing.T) string {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "day")
	record(t, filepath.Join(folder, "a #1 & 50%", "box.csv"), 0)
	record(t, filepath.Join(folder, "b", "box.csv"), time.Minute, "cable-out=60s@150s", "lost-samples=300ms@170s")
	record(t, filepath.Join(folder, "c.nidq.bin"), 0, "cable-out=1h@0s")
	record(t, filepath.Join(folder, "old.nidq.bin"), -40*24*time.Hour)
	if err := os.WriteFile(filepath.Join(folder, "aborted.dat"), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	return folder
}

func TestADaysFolder(t *testing.T) {
	folder := day(t)
	// The last run also shows that the outputs of the one before are not taken for recordings.
	for _, outDir := range []string{filepath.Join(t.TempDir(), "out"), "", ""} {
		s, err := Decode(t.Context(), folder, Options{OutDir: outDir})
		if err != nil {
			t.Fatal(err)
		}
		statuses := map[string]Status{}
		for _, e := range s.Recordings {
			statuses[e.Name] = e.Status
			checkOwnTable(t, e)
		}
		want := map[string]Status{"a #1 & 50%/box.csv": "good", "aborted.dat": Failed, "b/box.csv": "partial", "c.nidq.bin": NoTimecode, "old.nidq.bin": "good"}
		if diff := cmp.Diff(want, statuses); diff != "" {
			t.Error(diff)
		}
		if want := "5 recordings: 2 good, 1 partly mapped, 1 without a timecode, 1 failed."; s.Conclusion != want {
			t.Errorf("got %q, want %q", s.Conclusion, want)
		}
		// Five minutes together, less the one without a cable.
		if len(s.Overlaps) != 1 || math.Abs(s.Overlaps[0].Seconds-240) > 5 {
			t.Errorf("the overlaps are %v, want one of about 240 s", s.Overlaps)
		}
		if _, err := json.Marshal(s); err != nil {
			t.Error(err)
		}
		checkPage(t, s.Report)
	}
}

// checkOwnTable checks that no other recording's clock table has taken the place of e's.
func checkOwnTable(t *testing.T, e Entry) {
	t.Helper()
	if e.Summary == nil {
		return
	}
	table, err := recording.LoadClockTable(strings.TrimSuffix(e.Outputs[len(e.Outputs)-1], reportSuffix) + ".clocktable.npz")
	if err != nil {
		t.Fatal(err)
	}
	if _, reference := table.Rows(); math.Abs(reference[0]-float64(e.Summary.Start.Unix())) > 2 {
		t.Errorf("%s starts at %v, and its table at %.0f", e.Name, e.Summary.Start, reference[0])
	}
}

func checkPage(t *testing.T, path string) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	page := string(data)
	links := regexp.MustCompile(`href="([^"]*)"`).FindAllStringSubmatch(page, -1)
	for _, link := range links {
		u, err := url.Parse(html.UnescapeString(link[1]))
		if err == nil {
			_, err = os.Stat(filepath.Join(filepath.Dir(path), filepath.FromSlash(u.Path)))
		}
		if err != nil {
			t.Errorf("link %s: %v", link[1], err)
		}
	}
	if lines := strings.Count(page, `class="timeline"`); len(links) != 6 || lines != 2 || !strings.Contains(page, "1 recording could not be decoded") {
		t.Errorf("the page has %d links and %d time lines, want 6 and 2, and must name the failure", len(links), lines)
	}
	// The first start is that of the first sample, as in the recording's own report.
	for _, want := range []string{"against your notes: old.nidq.bin.", "<dd>2026-04-22 12:00:00.300", "of it has no time"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page does not say %q", want)
		}
	}
}

func TestOutputsWhoseNamesDifferOnlyInCaseStayApart(t *testing.T) {
	folder, out := t.TempDir(), t.TempDir()
	record(t, filepath.Join(folder, "box.csv"), 0)
	w := writer{folder: folder, out: out, taken: map[string]bool{strings.ToLower(filepath.Join(out, "BOX.csv"+reportSuffix)): true}}
	entries, err := w.run(t.Context(), []string{filepath.Join(folder, "box.csv")}, recording.Options{})
	if err != nil || entries[0].Outputs == nil {
		t.Fatal(entries, err)
	}
	for _, path := range entries[0].Outputs {
		if filepath.Dir(path) != filepath.Join(out, "rigclock-2") {
			t.Errorf("wrote %s", path)
		}
	}
	checkOwnTable(t, entries[0])
}

func TestNothingToDecode(t *testing.T) {
	if _, err := Decode(t.Context(), t.TempDir(), Options{}); err == nil || !strings.Contains(err.Error(), "holds no recording") {
		t.Errorf("got %v", err)
	}
}

func TestAnInterruptIsNoBadRecording(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Decode(ctx, day(t), Options{Starting: func(int, int, string) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTimeThatRunsTwiceOverlapsOnce(t *testing.T) {
	entry := func(name string, seconds ...int) Entry {
		e := Entry{Name: name, Summary: &recording.Summary{}}
		for i := 0; i < len(seconds); i += 2 {
			e.Summary.Segments = append(e.Summary.Segments, recording.Segment{Start: noon.Add(time.Duration(seconds[i]) * time.Second), End: noon.Add(time.Duration(seconds[i+1]) * time.Second)})
		}
		return e
	}
	got := overlaps(lanes([]Entry{entry("a", 50, 100, 0, 70, 200, 300), entry("b", 10, 20, 90, 210), entry("c", 300, 400), {Name: "failed"}}, false))
	if diff := cmp.Diff([]Overlap{{[2]string{"a", "b"}, 30}}, got); diff != "" {
		t.Error(diff)
	}
}
