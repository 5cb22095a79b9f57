//go:build integration

package edf_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format/edf"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
)

// MNE resamples to the fastest signal that it reads, so the others are left out.
const mne = `
import mne
mne.set_log_level("ERROR")
r = mne.io.read_raw(path, exclude=%q.split(","), stim_channel=None)
assert r.info["sfreq"] == %v
e = r._raw_extras[0]
x = (r.get_data().T / e["units"] - e["offsets"]) / e["cal"]`

func sameInMNE(t *testing.T, path string, slower int) {
	t.Helper()
	s, others, err := edf.Describe(t.Context(), path, slower)
	if err != nil {
		t.Fatal(err)
	}
	sampledtest.SameInPython(t, s, fmt.Sprintf(mne, strings.Join(others, ","), s.Rate))
}

func TestMNEReadsTheSameSamples(t *testing.T) {
	for slower, name := range []string{"x.edf", "x.bdf"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := sampledtest.EDF{BDF: name == "x.bdf", Signals: signals(), Onset: func(record int) float64 { return float64(record) / 2 }}
			sameInMNE(t, scantest.Write(t, t.TempDir(), name, r.Bytes()), slower)
		})
	}
}
