//go:build integration

package recording

import (
	"encoding/json"
	"math"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/rigclock/rigclock/recording/simulate"
)

func python(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "/usr/bin/python3", append([]string{"-c", program}, args...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return out
}

// loadOutputs reads every array of every output, and prints the times of some positions, with 0 for NaN.
const loadOutputs = `
import csv, datetime, json, sys, numpy as np
positions, (pulses, *tables, frames) = np.array(json.loads(sys.argv[1])), sys.argv[2:]
load = lambda path: dict(np.load(path, allow_pickle=False))

p = load(pulses)
assert p["pulses"].dtype == np.dtype([("on_sample", "u8"), ("off_sample", "u8"), ("pulse_type", "i1"), ("unix_time", "f8"), ("frame_id", "i4")])
assert p["estimated_sample_rate"].shape == () and p["rigclock_format_version"] == 1
assert all(gap["from_sample"] < gap["to_sample"] and gap["reason"] for gap in p["discontinuities"])
timed = p["pulses"][np.isfinite(p["pulses"]["unix_time"]) & (p["pulses"]["pulse_type"] >= 0)]
widths = (timed["off_sample"] - timed["on_sample"]) / p["estimated_sample_rate"]
assert len(timed) > 100 and np.allclose(widths, 0.2 + 0.3 * timed["pulse_type"], atol=0.03)

rows = np.genfromtxt(frames, delimiter=",", names=True, dtype=None, encoding="utf-8")
assert rows.dtype.names == ("frame_number", "unix_timestamp", "datetime", "samples_since_last")
for row in csv.DictReader(open(frames)):
    assert datetime.datetime.fromisoformat(row["datetime"]).timestamp() == int(row["unix_timestamp"])
    assert timed[timed["frame_id"] == int(row["frame_number"])]["unix_time"][0] == int(row["unix_timestamp"])

times = []
for t in map(load, tables):
    assert t["source"].dtype == t["reference"].dtype == t["nominal_rate"].dtype == "f8" and t["nominal_rate"].shape == ()
    assert (np.diff(t["source"]) > 0).all() and (np.diff(t["reference"]) > 0).all()
    assert t["source"].shape == t["uncertainty_s"].shape == t["sync_stratum"].shape == t["sync_dispersion_upperbound_ms"].shape
    assert str(t["source_units"]) == str(p["source_units"])
    assert bool(json.loads(str(t["_metadata"]))["unmapped"]) == (len(p["discontinuities"]) > 0)
    times.append(np.nan_to_num(np.interp(positions, t["strict_source"], t["strict_reference"])).tolist())
print(json.dumps(times))
`

func TestNumPyLoadsEveryOutput(t *testing.T) {
	log := mustDecode(t, simulated(t, "box.csv", simulate.Options{}).Files[0], Options{})
	log.Events = nil
	for name, r := range map[string]*Result{
		"clean":     rig{seconds: 200, ppm: 17.3}.decode(t, Options{}),
		"gaps":      rig{ppm: 17.3, silences: []change{{-5, 40}}, losses: []change{{300, 2e-4}}}.decode(t, Options{}),
		"backwards": rig{ppm: 17.3, steps: []change{{300, -100.25}}}.decode(t, Options{}),
		"seconds":   log,
	} {
		t.Run(name, func(t *testing.T) {
			var positions []float64
			for position := r.FirstPosition - 3*r.Rate; position < r.LastPosition+3*r.Rate; position += 0.37 * r.Rate {
				positions = append(positions, position)
			}
			list, err := json.Marshal(positions)
			if err != nil {
				t.Fatal(err)
			}
			out := python(t, loadOutputs, append([]string{string(list)}, mustWrite(t, r, Destination{Dir: t.TempDir()})...)...)
			var times [][]float64
			if err := json.Unmarshal(out, &times); err != nil || len(times) != len(r.Tables) {
				t.Fatalf("%v\n%s", err, out)
			}
			for n, table := range r.Tables {
				for i, position := range positions {
					if want := table.ToUTC(position); math.IsNaN(want) != (times[n][i] == 0) || math.Abs(times[n][i]-want) > 1e-6 {
						t.Fatalf("at %v numpy gives %f, and table %d gives %f", position, times[n][i], n, want)
					}
				}
			}
		})
	}
}

// saveAsOthersDo writes the stored pulses in the layouts of the old scripts, pickled
// discontinuities and all, and a table in that of NeuroKairos.
const saveAsOthersDo = `
import json, os, sys, numpy as np
pulses = np.load("testdata/v1/test.dat.pulses.npz")["pulses"][1:-1]
os.chdir(sys.argv[1])
np.savez_compressed("dat.npz", pulses=pulses, estimated_sample_rate=30000.5, discontinuities=np.array([{"type": "gap"}]))
np.savez("camera.npz", starts=pulses["on_sample"].astype(int), ends=pulses["off_sample"].astype(int))
np.savez("table.npz", source=[10.0, 40.0], reference=[1e9, 1e9 + 1], nominal_rate=np.array(30), source_units=np.array("frames"),
         _metadata=np.array(json.dumps({"stratum": float("nan"), "unmapped": "a key of its own"})))
`

func TestFilesOfOtherPrograms(t *testing.T) {
	dir := t.TempDir()
	python(t, saveAsOthersDo, dir)
	for name, units := range map[string]Units{"dat.npz": "samples", "camera.npz": "frames"} {
		r := mustDecode(t, filepath.Join(dir, name), Options{})
		if s := storedRig.check(t, r); s.unmapped > 4 || r.Units != units {
			t.Errorf("%s: %v s are unmapped, and the units are %s", name, s.unmapped, r.Units)
		}
	}
	table, err := LoadClockTable(filepath.Join(dir, "table.npz"))
	if err != nil {
		t.Fatal(err)
	}
	if table.ToUTC(25) != 1e9+0.5 || table.Units() != "frames" || table.Rate() != 30 {
		t.Errorf("frame 25 is at %f, with %v %s a second", table.ToUTC(25), table.Rate(), table.Units())
	}
}
