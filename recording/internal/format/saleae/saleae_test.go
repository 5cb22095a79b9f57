package saleae_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/format/capture/capturetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

func export(fields ...any) string {
	b := []byte("<SALEAE>")
	for _, field := range fields {
		b, _ = binary.Append(b, binary.LittleEndian, field)
	}
	return string(b)
}

func version0(changes []float64) string {
	return export(int32(0), int32(0), uint32(1), 0.0, 6.0, uint64(len(changes)), changes)
}

func TestExports(t *testing.T) {
	changes := capturetest.Changes()
	split, _ := slices.BinarySearch(changes, 2)
	logic2, logic1 := "Time [s],Channel 0,Channel 1\n0.000000000,X,1\n", "Time[s], Channel 0\n0.000000000000000, 1\n"
	for i, at := range changes {
		logic2, logic1 = logic2+fmt.Sprintf("%.9f,0,%d\n", at, i%2), logic1+fmt.Sprintf("%.15f, %d\n", at, i%2)
	}
	for name, c := range map[string]struct{ file, content, warning string }{
		"version 0": {"digital_0.bin", version0(changes), ""},
		"cut off":   {"digital_0.bin", version0(changes)[:44+8*(len(changes)-3)+5], "the file is cut off at 5.31"},
		"version 1, with a gap": {"digital_0.bin", export(int32(1), int32(0), uint64(2),
			uint32(1), 1e8, 0.0, 1.9, uint64(split), changes[:split], uint32(1), 1e8, 2.1, 6.0, uint64(len(changes)-split), changes[split:]), ""},
		"CSV of Logic 2": {"digital.csv", logic2, ""},
		"CSV of Logic 1": {"untitled.csv", logic1, ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := capturetest.Check(t, pulsetest.File(t, c.file, c.content), 1, 0.5e-6)
			if problems := strings.Join(r.Problems, "\n"); !strings.Contains(problems, c.warning) || (problems == "") != (c.warning == "") {
				t.Errorf("got %q", problems)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	for want, content := range map[string]string{
		"analog channel":          export(int32(0), int32(1), 0.0, uint64(1000), uint64(1), uint64(0)),
		"a part of a .sal":        export(int32(2), int32(100), uint64(0)),
		"the time 1 follows 2":    version0([]float64{2, 1}),
		"before its first sample": version0(nil)[:30],
	} {
		if _, err := reader.Read(t.Context(), pulsetest.File(t, "digital_0.bin", content), reader.Options{}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
