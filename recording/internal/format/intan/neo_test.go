//go:build integration

package intan_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format/intan"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
)

// Neo lists neither the digital words nor the timestamps as channels, but maps them.
const neo = `
from neo.rawio import IntanRawIO
r = IntanRawIO(path)
r.parse_header()
assert r.get_signal_sampling_rate(0) == %v and r._raw_data["timestamp"][0, 0] == %v
x = np.column_stack([r._raw_data[name].ravel() for name in %q.split(",")])`

func sameInNeo(t *testing.T, path string) {
	t.Helper()
	s, _, err := intan.Describe(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, c := range s.Channels {
		names = append(names, c.Name)
	}
	sampledtest.SameInPython(t, s, fmt.Sprintf(neo, s.Rate, int64(*s.Start), strings.Join(names, ",")))
}

func TestNeoReadsTheSameSamples(t *testing.T) {
	for name, r := range versions {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r.Rate, r.ADC, r.Word = 1000, scantest.Noisy(wire.Levels(300, 9000), 20, 1), wire.Levels(1, 5)
			r.Stamp = func(row int) int32 { return int32(row - 500) }
			sameInNeo(t, scantest.Write(t, t.TempDir(), name, r.Bytes()))
		})
	}
}
