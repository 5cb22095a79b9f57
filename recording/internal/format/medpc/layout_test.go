package medpc_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

type arrays map[string][]float64

func (a arrays) String() string {
	var text strings.Builder
	text.WriteString(medPCTop + "Start Date: 01/15/26\nEnd Date: 01/15/26\nSubject: 1\nBox: 1\nStart Time:  9:30:44\nEnd Time:  9:32:00\nMSN: FR1")
	for _, letter := range slices.Sorted(maps.Keys(a)) {
		text.WriteString("\n" + letter + ":")
		for i, value := range a[letter] {
			if i%5 == 0 {
				fmt.Fprintf(&text, "\n%6d:", i)
			}
			fmt.Fprintf(&text, "%13.3f", value)
		}
	}
	return text.String() + "\n"
}

// edges returns the timecode in ticks of 10 ms: its starts, its ends, and both with their codes.
func edges() (on, off, times, codes []float64) {
	for _, p := range code {
		start, end := math.Round(100*p.On), math.Round(100*p.Off)
		on, off, times, codes = append(on, start), append(off, end), append(times, start, end), append(codes, 41, 42)
	}
	return on, off, times, codes
}

func mapped(values []float64, f func(i int, v float64) float64) (out []float64) {
	for i, v := range values {
		out = append(out, f(i, v))
	}
	return out
}

func seconds(ticks []float64) []float64 {
	return mapped(ticks, func(_ int, v float64) float64 { return v / 100 })
}

func TestLayouts(t *testing.T) {
	on, off, times, codes := edges()
	coded := mapped(times, func(i int, v float64) float64 { return v + codes[i]/1000 })
	counters, padding := []float64{12, 312, 0, 256}, make([]float64, 400)
	for name, c := range map[string]struct {
		arrays          arrays
		events, unclear string
	}{
		"parallel": {arrays{"C": counters, "D": slices.Concat([]float64{0}, times, []float64{7500}), "E": slices.Concat([]float64{1}, codes, []float64{100})},
			"1@0 100@75", ""},
		"parallel, in seconds, padded": {arrays{"D": append(seconds(times), padding...), "E": append(codes, padding...), "A": {20.12, 0, 57.78}},
			"A@20.12 A@57.78", ""},
		"an array for each": {arrays{"A": {20.12, 57.78}, "B": {30.5}, "C": counters, "K": {2012, 5778}, "N": {1, 2}, "U": seconds(on), "V": seconds(off)},
			"A@20.12 B@30.5 A@57.78", "K"},
		"whole seconds": {arrays{"A": {20, 40, 60}, "U": seconds(on), "V": seconds(off)}, "A@20 A@40 A@60", ""},
		"an array for each, in ticks, counted": {arrays{"A": {20.12, 57.78}, "K": {2012, 5778}, "U": append([]float64{70}, on...), "V": append([]float64{70}, off...)},
			"A@20.12 K@20.12 A@57.78 K@57.78", ""},
		"early in the session": {arrays{"A": {150}, "B": {50}, "U": on, "V": off}, "A@1.5", "B"},
		"events in a parallel pair": {arrays{"D": {100, 900, 1000, 2000, 3000, 4000}, "E": {1, 2, 2, 1, 3, 1}, "U": on, "V": off},
			"D 1@1 D 2@9 D 2@10 D 1@20 D 3@30 D 1@40", ""},
		"a second coded array": {arrays{"B": {50.001}, "C": {2012.005, 5778.01}, "E": coded, "S": {20.12, 57.78}},
			"B 1@0.5 C 5@20.12 C 10@57.78", "S"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := read(t, c.arrays.String(), reader.TextOptions{})
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, code, 0.0051)
			var events []string
			for e := range got.AllEvents() {
				events = append(events, fmt.Sprint(e.Name, "@", e.Position))
			}
			named := slices.Contains(got.Findings, trace.Finding{Name: "left out, unit unclear", Value: c.unclear})
			if strings.Join(events, " ") != c.events || named != (c.unclear != "") || got.Warnings != nil || math.Abs(got.Resolution-0.01) > 1e-9 {
				t.Errorf("got %q in steps of %v; %v; %q", events, got.Resolution, got.Findings, got.Warnings)
			}
		})
	}
}

func TestEventsThatAreLeftOutAreNamed(t *testing.T) {
	on, off, _, _ := edges()
	text := arrays{"A": {10, 30, 70}, "U": on, "V": off}.String()
	got, err := read(t, text, reader.TextOptions{})
	if err != nil || got.Stream != nil || !strings.Contains(fmt.Sprint(got.Warnings), "add --array U,V,A") {
		t.Fatalf("got %+v, %v", got, err)
	}
	if got, err = read(t, text, reader.TextOptions{Array: "U,V,A"}); err != nil || got.Warnings != nil {
		t.Fatalf("got %+v, %v", got, err)
	}
	want := []trace.Event{{Position: 0.1, Name: "A"}, {Position: 0.3, Name: "A"}, {Position: 0.7, Name: "A"}}
	if events := slices.Collect(got.AllEvents()); !slices.Equal(events, want) {
		t.Errorf("got %v", events)
	}
}

func TestParallelArraysThatDisagree(t *testing.T) {
	_, _, times, codes := edges()
	whole := arrays{"D": times, "E": codes}.String()
	before, after, _ := strings.Cut(whole, "\n    10:")
	_, after, _ = strings.Cut(after, "\n    20:")
	for want, c := range map[string]struct {
		text   string
		pulses []trace.Pulse
	}{
		"array D has 140 times and array E has 120 codes": {arrays{"D": times, "E": codes[:120]}.String(), code[:60]},
		"starts at element 20, where 10 was due":          {before + "\n    20:" + after, slices.Concat(code[:5], code[10:])},
	} {
		got, err := read(t, c.text, reader.TextOptions{})
		if err != nil || !strings.Contains(fmt.Sprint(got.Warnings), want) {
			t.Fatalf("got %+v, %v; want %s", got, err, want)
		}
		pulsetest.Compare(t, got.Pulses, c.pulses, 0.0051)
	}
}
