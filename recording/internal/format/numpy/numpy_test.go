//go:build integration

package numpy_test

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

func TestArraysThatNumpyWrote(t *testing.T) {
	w, folder := scantest.Drifting(1000), t.TempDir()
	scantest.Write(t, folder, "line", scantest.Int16(w.Levels(0, 1)))
	python := exec.CommandContext(t.Context(), "/usr/bin/python3", "-c", `
import numpy as np
line = np.fromfile("line", "<i2")
x = np.random.default_rng(1).normal(20, 1, (line.size, 3))
x[:, 1] += 60 * line
for code in "i1 u1 i2 u2 i4 u4 i8 u8 f4 f8 >i2 >f8".split():
    np.save("good " + code.replace(">", "big "), x.astype(code))
for name, a in dict(bool=line > 0, row=line[None], column=line[:, None], transposed=x.T, fortran=np.asfortranarray(x), by_channel=x.T.copy()).items():
    np.save("good " + name, a)
for name, a in dict(cube=x.reshape(50, -1, 3), complex=x * 1j, half=x.astype("f2"), empty=x[:0], pickled=x.astype(object), spikes=np.arange(9999) * 7).items():
    np.save(name, a)
`)
	python.Dir = folder
	if out, err := python.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	found, passed, err := reader.Survey(folder)
	if len(found) != 18 || len(passed) != 7 || err != nil {
		t.Fatalf("found %v and passed over %v, with error %v", found, passed, err)
	}
	for _, r := range found {
		t.Run(filepath.Base(r.Path), func(t *testing.T) { sampledtest.ReadWire(t, w, r.Path, format.Options{SampleRate: new(1000.0)}) })
	}
	for name, want := range map[string]string{
		"cube": "shape [50 500 3]", "complex": "plain numbers", "half": "float32", "empty": "array is empty", "pickled": "pickled", "spikes": "no timecode",
	} {
		_ = sampledtest.Refused(t, filepath.Join(folder, name+".npy"), format.Options{}, want)
	}
}
