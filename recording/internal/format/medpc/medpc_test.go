package medpc_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

var code = pulsetest.IRIG(70, 3.217, 1.0001)

// medPCSession has the layout of MED-PC IV: header, simple variables, then arrays in rows of five.
func medPCSession(box string, tick float64, pulses []trace.Pulse) string {
	text := "Start Date: 01/15/26\nEnd Date: 01/15/26\nSubject: M" + box + "\nExperiment: 0\nGroup: 0\nBox: " + box +
		"\nStart Time: 14:30:44\nEnd Time: 14:32:00\nMSN: FR1\nB:       0.000\nU: 2287304.000\n" +
		"A:\n     0:       12.000       -1.000        0.500\nE:"
	values := []string{fmt.Sprintf("%.0f.001", 0.5/tick)}
	for _, p := range pulses {
		values = append(values, fmt.Sprintf("%.0f.020", p.On/tick), fmt.Sprintf("%.0f.021", p.Off/tick))
	}
	for i, value := range append(values, "-987.987", "55.002", "0.000") {
		if i%5 == 0 {
			text += fmt.Sprintf("\n%6d:", i)
		}
		text += fmt.Sprintf("%13s", value)
	}
	return text + "\n\\a comment: 5\n\n"
}

const medPCName, medPCTop = "!2026-01-15_14h30m.Subject M1", "File: C:\\MED-PC IV\\DATA\\!2026-01-15\n\n\n\n"

func TestMedPC(t *testing.T) {
	one := medPCSession("1", 0.01, code)
	unsealed, _, _ := strings.Cut(one, "-987.987")
	two := one + medPCSession("2", 0.002, scaled(1, 4))
	for name, c := range map[string]struct {
		text        string
		opts        reader.TextOptions
		tick, shift float64
		warnings    int
	}{
		"plain":          {text: one, tick: 0.01},
		"2 ms":           {text: medPCSession("1", 0.002, code), tick: 0.002},
		"100 ms":         {text: medPCSession("1", 0.1, code), tick: 0.1},
		"Windows, comma": {text: strings.NewReplacer("\n", "\r\n", ".", ",").Replace(one), tick: 0.01},
		"spreadsheet":    {text: strings.ReplaceAll(strings.ToLower(one), ".020", ".02\t"), tick: 0.01},
		"not sealed":     {text: strings.NewReplacer("-987.987", "0.000", "55.002", "0.000").Replace(one), tick: 0.01},
		"cut off":        {text: unsealed + "73", tick: 0.01, warnings: 1},
		"by box":         {text: two, opts: reader.TextOptions{Box: "2"}, tick: 0.002, shift: 4},
		"by session":     {text: two, opts: reader.TextOptions{Session: 1, Array: "e"}, tick: 0.01},
		"one box wired":  {text: medPCSession("3", 0.01, nil) + one, tick: 0.01, warnings: 1},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := read(t, medPCTop+c.text, c.opts)
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, scaled(1, c.shift), 0.51*c.tick)
			if !slices.Equal(slices.Collect(got.AllEvents()), []trace.Event{{Position: 0.5, Name: "1"}}) || got.Resolution != c.tick || len(got.Warnings) != c.warnings {
				t.Errorf("got %v in steps of %v; %q", slices.Collect(got.AllEvents()), got.Resolution, got.Warnings)
			}
		})
	}
	for want, c := range map[string]struct {
		text string
		opts reader.TextOptions
	}{
		"2 sessions have a timecode":                {text: two},
		`session 2 (box "2", subject "M2"`:          {two, reader.TextOptions{Box: "7"}},
		`line 19: "5O.001" is not a number`:         {text: strings.Replace(one, " 50.001", " 5O.001", 1)},
		"no timecode found: no array has two codes": {text: medPCSession("1", 0.01, nil)},
	} {
		if _, err := read(t, medPCTop+c.text, c.opts); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzMedPC(f *testing.F) {
	f.Add(medPCSession("1", 0.01, code[:25]))
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := reader.Read(t.Context(), pulsetest.File(t, medPCName, text), reader.Options{Format: "medpc"}); err == nil {
			pulsetest.Sound(t, got)
		}
	})
}

func read(t *testing.T, text string, opts reader.TextOptions) (*trace.Trace, error) {
	t.Helper()
	return reader.Read(t.Context(), pulsetest.File(t, medPCName, text), reader.Options{TextOptions: opts})
}

func scaled(by, shift float64) (out []trace.Pulse) {
	for _, p := range code {
		out = append(out, trace.Pulse{On: p.On*by + shift, Off: p.Off*by + shift})
	}
	return out
}
