package reader_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"testing"

	"github.com/rigclock/rigclock/link/harp"
	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
)

// logOf is the specimen of a format that has an entry for each edge: edge writes number n, at a whole millisecond.
func logOf(format, name, header string, edge func(out io.Writer, n int, ms float64, high int)) specimen {
	s := oneFile(format, name, func(_ *testing.T, w scantest.Wire) []byte {
		out := bytes.NewBufferString(header)
		for i, p := range w.Pulses {
			if edge(out, 2*i, math.Round(p.On), 1); p.Off < float64(w.Rows) {
				edge(out, 2*i+1, math.Round(p.Off), 0)
			}
		}
		return out.Bytes()
	})
	s.unit, s.endless = s.rate, true
	return s
}

func valuesOf(_ *testing.T, w scantest.Wire) []byte {
	out := bytes.NewBufferString("time,volts\n")
	for n, value := range volts(w) {
		fmt.Fprintf(out, "%.2f,%.6f\n", float64(n)/100, value/3000)
	}
	return out.Bytes()
}

func cameraLogOf(_ *testing.T, w scantest.Wire) []byte {
	var out bytes.Buffer
	before := 0.0
	for n, level := range w.Levels(0, 1) {
		if level != before {
			fmt.Fprintf(&out, "a,0,0,%s\n", map[float64]string{0: "TimeN (pin 27)", 1: "TimeP (pin 17)"}[level])
		}
		fmt.Fprintf(&out, "a,0,0,frame_%d\n", n)
		before = level
	}
	return out.Bytes()
}

func atRate(rate, unit float64, s specimen) specimen {
	s.rate, s.unit, s.endless = rate, unit, unit == rate
	return s
}

var _ = add(map[string]specimen{
	"event log": logOf("events", "x.csv", "time,event\n", func(out io.Writer, _ int, ms float64, high int) {
		fmt.Fprintf(out, "%.3f,%d\n", ms/1000, 11+high)
	}),
	"MedPC": logOf("medpc", "!2026-01-15", "Start Date: 01/15/26\nBox: 1\nC:\n", func(out io.Writer, n int, ms float64, high int) {
		fmt.Fprintf(out, "%6d: %.0f.%03d\n", n, ms, 11+high)
	}),
	"pyControl": logOf("pycontrol", "x.txt", "S {\"a\": 1}\n\nE {\"down\": 2, \"up\": 3}\n\n", func(out io.Writer, _ int, ms float64, high int) {
		fmt.Fprintf(out, "D %.0f %d\n", ms, 2+high)
	}),
	"VCD": logOf("vcd", "x.vcd", "$timescale 1 ms $end\n$var wire 1 ! D0 $end\n$enddefinitions $end\n#0 0!\n", func(out io.Writer, _ int, ms float64, high int) {
		fmt.Fprintf(out, "#%.0f %d!\n", ms, high)
	}),
	"Harp": logOf("harp", "Behavior_32.bin", "", func(out io.Writer, _ int, ms float64, high int) {
		m := harp.New(harp.Event, 32, uint8(high))
		m.HasTimestamp, m.Timestamp = true, harp.Timestamp{Seconds: uint32(ms / 1000), Ticks: uint16(math.Mod(ms, 1000) * 1000 / 32)}
		b, _ := m.AppendBinary(nil)
		_, _ = out.Write(b)
	}),
	"values":     atRate(100, 100, oneFile("values", "x.csv", valuesOf)),
	"camera log": atRate(50, 1, oneFile("camera", "x.csv", cameraLogOf)),
})
