package report

import (
	"html"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/html/chart"
	"github.com/rigclock/rigclock/recording/simulate"
)

func decode(t *testing.T, name string, opts simulate.Options) *recording.Result {
	t.Helper()
	written, err := simulate.Write(t.Context(), filepath.Join(t.TempDir(), name), opts)
	if err != nil {
		t.Fatal(err)
	}
	r, err := recording.Decode(t.Context(), written.Files[0], recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func render(t *testing.T, r *recording.Result) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.html")
	if err := Write(path, r); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, unwanted := range []string{"NaN", "Inf ", "%!", "<script", `src="http`, "<link"} {
		if strings.Contains(string(data), unwanted) {
			t.Errorf("the page holds %q", unwanted)
		}
	}
	return string(data)
}

func checkText(t *testing.T, page string, want bool, texts ...string) {
	t.Helper()
	page = html.UnescapeString(page)
	for _, text := range texts {
		if strings.Contains(page, text) != want {
			t.Errorf("the page says %q: got %v, want %v", text, !want, want)
		}
	}
}

func nidq(faults ...string) simulate.Options {
	return simulate.Options{Channels: 2, Rate: 10000, Duration: 10 * time.Minute, DriftPPM: 17.3, Faults: faults}
}

func TestCleanRecording(t *testing.T) {
	r := decode(t, "a.nidq.bin", nidq())
	page := render(t, r)
	checkText(t, page, true, "Good: these times can be used", "2026-03-14 09:26:23.410", "100% of 10 min 0 s", "ppm from the stated 10000 Hz",
		"<h2>Signal", "<h2>Pulse widths", "<h2>Drift", "off by up to 10.4 ms", "<h2>Clock rate", "<h2>Residuals")
	checkText(t, page, false, "Unmapped", "Segments", "Wrong bits", "<h2>The sender's clock")
	checkText(t, page, false, "stratum 1", "under 0.25 ms")
	checkText(t, page, true, "not known", "status bits are all 0")

	rates := view{r, r.StatedRate}.clockRate().Chart.Layers[1].Y
	if axis := chart.Fit("", 0, rates); axis.Min < 15 || axis.Max > 20 {
		t.Errorf("a clock 17.3 ppm fast is drawn from %g to %g ppm", axis.Min, axis.Max)
	}
}

func TestARateShowsOnlyTheDigitsThatAreKnown(t *testing.T) {
	v := view{&recording.Result{Summary: recording.Summary{
		Units: "frames", LastPosition: 6000, Rate: 29.987553, StatedRate: 30,
		UncertaintySeconds: 0.03, MappedFraction: 1, Segments: make([]recording.Segment, 1),
	}}, 30}
	if got := v.rateFact(); got.Value != "29.9876 Hz" || got.Note != "-415 ± 300 ppm from the stated 30 Hz" {
		t.Errorf("got %+v", got)
	}
}

func TestFaultyRecording(t *testing.T) {
	r := decode(t, "a.nidq.bin", nidq("sender-step=400ms@100s", "sender-step=-400ms@120s", "sender-step=-7s@5m", "wrong-bit@7m", "unsynchronised=1s@9m", "late-edges=0.02"))
	checkText(t, render(t, r), true, "Partial:", "Unmapped stretches", r.Unmapped[0].Reason, ">none<", ">-7 s<", "segment2",
		"Wrong bits", "2026-03-14 09:33:00", "<h2>The sender's clock", "unsynchronised or stratum 4+", "left out of the fit")
}

func TestADayLongRecordingGivesASmallPage(t *testing.T) {
	r := decode(t, "box.csv", simulate.Options{Duration: 24 * time.Hour, DriftPPM: 86, WanderPPM: 1, Jitter: 300 * time.Microsecond, Faults: []string{"late-edges"}})
	page := render(t, r)
	if len(page) > 500e3 {
		t.Errorf("the page has %d bytes", len(page))
	}
	checkText(t, page, true, "Device's clock</dt><dd>+86.0", "gains 310 ms an hour", "18:00:00")
}

func TestTextFromFilesStaysText(t *testing.T) {
	const text = "<script>alert(1)</script>"
	r := decode(t, "box.csv", simulate.Options{})
	r.Input, r.Format, r.Problems, r.Findings = text, text, []string{text}, []recording.Finding{{Name: text, Value: text}}
	r.Preview = recording.Preview{Position: []float64{0, 1}, Value: []float64{0, 1}, Unit: text}
	checkText(t, render(t, r), true, "<li>"+text)
}

func TestNeverOverAnInput(t *testing.T) {
	r := decode(t, "box.csv", simulate.Options{})
	if err := Write(r.Input, r); err == nil {
		t.Error("the report replaced the recording")
	}
}
