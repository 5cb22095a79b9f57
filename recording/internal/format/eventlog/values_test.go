package eventlog_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// samples makes 74 s of rows at 100 a second. A row that is "" is left out.
func samples(header string, row func(n int, level float64) string) string {
	var text strings.Builder
	text.WriteString(header)
	for n := range 7400 {
		at, level := float64(n)/100, 0.0
		if slices.ContainsFunc(code, func(p trace.Pulse) bool { return p.On <= at && at < p.Off }) {
			level = 1
		}
		text.WriteString(row(n, level))
	}
	return text.String()
}

func noise(n int) float64 { return 0.02 * math.Sin(float64(n*n)) }

func volts(n int, level float64) string {
	return fmt.Sprintf("%.2f,%.4f\n", float64(n)/100, 3.3*level+noise(n))
}

func TestSampledValues(t *testing.T) {
	for name, c := range map[string]struct {
		text, column string
		perSecond    float64
		shift        float64
	}{
		"volts":        {samples("time,volts\n", volts), "time", 1, 0},
		"German":       {strings.NewReplacer(",", ";", ".", ",").Replace(samples("Zeit,Spannung\n", volts)), "Zeit", 1, 0},
		"no header":    {samples("", volts), "0", 1, 0},
		"a lone value": {samples("volts\n", func(n int, level float64) string { return fmt.Sprintf("%.4f\n", 3.3*level+noise(n)) }), "", 100, 0},
		"two levels": {samples("t,v\n", func(n int, level float64) string {
			return fmt.Sprintf("%.2f,%v\n", float64(n)/100, 3.3*level)
		}), "t", 1, 0},
		"inverted, among others": {samples(",millis,wheel,sync\n", func(n int, level float64) string {
			return fmt.Sprintf("%d,%d,%.3f,%.0f\n", n, 5000+10*n, math.Sin(float64(n)/70), 900-800*level+100*noise(n))
		}), "millis", 1000, 5000},
		"a word of lines": {samples("time,port\n", func(n int, level float64) string {
			return fmt.Sprintf("%.2f,%d\n", float64(n)/100, 4*int(level)+16*(n/37%2)+n/11%2)
		}), "time", 1, 0},
	} {
		t.Run(name, func(t *testing.T) {
			temporary := t.TempDir()
			t.Setenv("TMPDIR", temporary)
			got, err := read(t, "daq.csv", c.text, reader.TextOptions{})
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, scaled(c.perSecond, c.shift), 0.0052*c.perSecond)
			if left, _ := os.ReadDir(temporary); got.Axis.Column != c.column || len(got.Files) != 1 || len(left) > 0 || got.Warnings != nil {
				t.Errorf("column %q, files %q, left behind %v; %q", got.Axis.Column, got.Files, left, got.Warnings)
			}
		})
	}
}

func TestMissingRowsOfValuesMoveNoEdge(t *testing.T) {
	text := samples("time,volts\n", func(n int, level float64) string {
		if n >= 3010 && n < 3030 {
			return "" // and the start of a pulse with them
		}
		return volts(n, level)
	})
	got, err := read(t, "daq.csv", text, reader.TextOptions{})
	if err != nil {
		t.Fatal(err)
	}
	pulsetest.Compare(t, got.Pulses, slices.Delete(slices.Clone(code), 27, 28), 0.0052)
}

func TestValuesThatAreRefused(t *testing.T) {
	good := samples("time,volts\n", volts)
	for want, text := range map[string]string{
		"line 7402: the time runs backwards": good + "0.00,0.1\n",
		`line 3002: "0.0o`:                   strings.Replace(good, "\n30.00,", "\n30.00,0.0o", 1),
		"both hold times": samples("box_time,pc_time,v\n", func(n int, level float64) string {
			return fmt.Sprintf("%d,%s", n, volts(n, level))
		}),
		"no timecode found": samples("time,volts\n", func(n int, _ float64) string { return volts(n, 0) }),
	} {
		if _, err := read(t, "daq.csv", text, reader.TextOptions{}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
