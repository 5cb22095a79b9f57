package camera_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

const cameraRate, cameraZero = 32.01, 1754500000.0

// cameraCSV writes a row for each frame that is kept, each edge and one lick. format gets the time and the name.
func cameraCSV(pulses []trace.Pulse, format string, keep func(frame int) bool) string {
	events := []trace.Event{{Position: 10.01, Name: "Licks (pin 4)"}}
	for n := 0; float64(n) < (pulses[len(pulses)-1].Off+1)*cameraRate; n++ {
		late := 0.0
		if n%50 == 25 {
			late = 0.004
		}
		if keep == nil || keep(n) {
			events = append(events, trace.Event{Position: float64(n)/cameraRate + late, Name: fmt.Sprint("frame_", n)})
		}
	}
	for _, p := range pulses {
		events = append(events, trace.Event{Position: p.On, Name: "TimeP (pin 17)"}, trace.Event{Position: p.Off, Name: "TimeN (pin 27)"})
	}
	slices.SortFunc(events, func(a, b trace.Event) int { return cmp.Compare(a.Position, b.Position) })
	var text strings.Builder
	for _, e := range events {
		fmt.Fprintf(&text, format, cameraZero+e.Position, e.Name)
	}
	return text.String()
}

func TestCameraEvents(t *testing.T) {
	seconds, frames := pulsetest.IRIG(40, 0.4, 1), pulsetest.IRIG(40, 0.4*cameraRate, cameraRate)
	for name, c := range map[string]struct {
		text            string
		want            []trace.Pulse
		units           trace.Units
		lick, tolerance float64
	}{
		"with times":    {cameraCSV(seconds, "%.6f,0,0,%s\n", nil), frames, trace.Frames, 10.01 * cameraRate, 0.01},
		"other columns": {"Event;Time\n" + strings.ToUpper(cameraCSV(seconds, "%[2]s;%.6[1]f\r\n", nil)), frames, trace.Frames, 10.01 * cameraRate, 0.01},
		"without times": {cameraCSV(seconds, "a,0,0,%[2]s\n", nil), frames, trace.Frames, 10.01 * cameraRate, 0.63},
		"frames dropped": {cameraCSV(seconds, "%.6f,0,0,%s\n", func(n int) bool { return n%400 != 399 }),
			pulsetest.IRIG(40, cameraZero+0.4, 1), trace.Seconds, cameraZero + 10.01, 1e-5},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := reader.Read(t.Context(), pulsetest.File(t, "timestamps_events_absolute (3).csv", c.text), reader.Options{})
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, c.want, c.tolerance)
			events := slices.Collect(got.AllEvents())
			lick := slices.IndexFunc(events, func(e trace.Event) bool { return strings.EqualFold(e.Name, "Licks (pin 4)") })
			if got.Units != c.units || math.Abs(events[lick].Position-c.lick) > c.tolerance || events[lick-1].Name != "frame 320" {
				t.Errorf("got %v in %s", events[lick-1:lick+1], got.Units)
			}
			if want := strings.Count(strings.ToLower(c.text), "frame") + 1; len(events) != want {
				t.Errorf("got %d events, want %d", len(events), want)
			}
		})
	}
}

func FuzzCameraEvents(f *testing.F) {
	f.Add(cameraCSV(pulsetest.IRIG(4, 0.4, 1), "%.3f,0,0,%s\n", func(n int) bool { return n%8 == 0 }))
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := reader.Read(t.Context(), pulsetest.File(t, "c.csv", text), reader.Options{Format: "camera"}); err == nil {
			pulsetest.Sound(t, got)
		}
	})
}

func TestWhatTheRowsSayOfTheirOrder(t *testing.T) {
	code := pulsetest.IRIG(40, 0.4, 1)
	read := func(text string) *trace.Trace {
		t.Helper()
		got, err := reader.Read(t.Context(), pulsetest.File(t, "c.csv", text), reader.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return got
	}
	whole := cameraCSV(code, "%.6f,0,0,%s\n", nil)
	frames := float64(strings.Count(whole, "frame"))
	if got := read(whole + whole); !slices.Equal(got.Joins, []float64{frames - 0.5}) || len(got.Warnings) != 1 {
		t.Errorf("a restart: joins %v; %q", got.Joins, got.Warnings)
	}
	got := read(whole + "0.5,0,0,boot\n")
	if events := slices.Collect(got.AllEvents()); !events[len(events)-1].Untimed || len(got.Warnings) != 1 || got.Axis.Stamps == nil {
		t.Errorf("a row after a restart: %v; %q", events[len(events)-1], got.Warnings)
	}
	if got := read(cameraCSV(code, "a,0,0,%[2]s\n", func(n int) bool { return n < 1270 || n > 1272 })); !slices.Equal(got.Skips, []trace.Skip{{At: 1270, Length: 3}}) {
		t.Errorf("numbers that skip: %v", got.Skips)
	}
	if got := read(strings.ReplaceAll(cameraCSV(code, "%.3f,0,0,%s\n", nil), ".", "")); got.Axis.TickSeconds != 0.001 || got.Resolution > 0.1 {
		t.Errorf("milliseconds: a tick of %v, in steps of %v", got.Axis.TickSeconds, got.Resolution)
	}
}
