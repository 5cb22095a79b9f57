package align_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/align"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

const zero = 1768487400 // 2026-01-15T14:30:00Z

// table maps second s, up to 100, to the position first+s*rate. Seconds 50 to 60 are unmapped.
func table(t testing.TB, units recording.Units, first, rate float64) string {
	t.Helper()
	var source, reference []float64
	for s := range 101 {
		source, reference = append(source, first+float64(s)*rate), append(reference, float64(zero+s))
	}
	clock, err := recording.NewClockTable(source, reference, units, []recording.Stretch{{From: source[50], To: source[60]}})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), string(units)+".npz")
	if err := clock.Save(path); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestCSV(t *testing.T) {
	ephys, video, box := table(t, "samples", 0, 30000), table(t, "frames", 10, 30), table(t, "seconds", 5, 1)
	const at1 = "1768487401.500000,2026-01-15T14:30:01.500000Z"
	for name, c := range map[string]struct {
		job           align.Job
		in, out, says string
	}{
		"untouched": {job: align.Job{From: ephys},
			in:  "id,sample,note\r\n007, 45000,\"a,\r\n\"\"b\"\"\"\r\n1e3,45000.0,Zo\xeb \r\n\r\n2,45000\r\n",
			out: "id,sample,note,unix_time,datetime\n007, 45000,\"a,\n\"\"b\"\"\"," + at1 + "\n1e3,45000.0,Zo\xeb ," + at1 + "\n2,45000,," + at1 + "\n"},
		"no header": {job: align.Job{From: video}, in: "55\n", out: "frame,unix_time,datetime\n55," + at1 + "\n"},
		"German": {job: align.Job{From: box}, in: "Maus 3\n\nZeit;Was\n6,5;Lecken\n",
			out: "Zeit;Was;unix_time;datetime\n6,5;Lecken;1768487401,500000;2026-01-15T14:30:01.500000Z\n"},
		"unit in the name": {job: align.Job{From: box}, in: "trial,Time (ms)\n1,6500\n", out: "trial,Time (ms),unix_time,datetime\n1,6500," + at1 + "\n"},
		"unit given":       {job: align.Job{From: box, TimeUnit: 10 * time.Millisecond}, in: "t\n650\n", out: "t,unix_time,datetime\n650," + at1 + "\n"},
		"seconds of ephys": {job: align.Job{From: ephys, SampleRate: 30000}, in: "t_s\n1.5\n", out: "t_s,unix_time,datetime\n1.5," + at1 + "\n"},
		"a log's ticks":    {job: align.Job{From: table(t, "samples", 0, 1000)}, in: "ms\n1500\n", out: "ms,unix_time,datetime\n1500," + at1 + "\n"},
		"to another":       {job: align.Job{From: ephys, To: video}, in: "sample\n45000\n", out: "sample,unix_time,datetime,to_frame\n45000," + at1 + ",55.000\n"},
		"back":             {job: align.Job{To: ephys}, in: "n,unix_time,datetime\n1," + at1 + "\n", out: "n,unix_time,datetime,to_sample\n1," + at1 + ",45000.000\n"},
		"back from a date": {job: align.Job{To: box}, in: "when\n2026-01-15 09:30:01.5-05:00\n", out: "when,to_seconds\n2026-01-15 09:30:01.5-05:00,6.500000\n"},
		"no time": {job: align.Job{From: box}, in: "t,n\n3.5,a\n3.4,b\n60.5,c\nNA,d\n106.6,e\n",
			out:  "t,n,unix_time,datetime\n3.5,a,1768487398.500000,2026-01-15T14:29:58.500000Z\n3.4,b,,\n60.5,c,,\nNA,d,,\n106.6,e,,\n",
			says: "4 of 5 events got no time: 1 without a value; 1 in an unmapped stretch; 2 outside the clock table, which spans seconds 5 to 105"},
		"formulas": {job: align.Job{From: box}, in: "t,a,b,c,=d\n6.5,=1+1,\"@SUM(A1,B1)\",+CS,-2 dB\n",
			out: "t,a,b,c,'=d,unix_time,datetime\n6.5,'=1+1,\"'@SUM(A1,B1)\",'+CS,-2 dB," + at1 + "\n", says: "apostrophe in front: 4"},
		"stray quotes": {job: align.Job{From: box}, in: "t,a,b\n6.5,\"=1\"+1,-inf\n", out: "t,a,b,unix_time,datetime\n6.5,\"\"\"=1\"\"+1\",-inf," + at1 + "\n"},
		"empty line":   {job: align.Job{From: box}, in: "t\n6.5\n\n6.5\n\n", out: "t,unix_time,datetime\n6.5," + at1 + "\n6.5," + at1 + "\n", says: "the first being line 3"},
		"commented out": {job: align.Job{From: box}, in: "n,t\n# pause\n# 1,6\na,6.5\nb,6.5\n",
			out: "n,t,unix_time,datetime\na,6.5," + at1 + "\nb,6.5," + at1 + "\n", says: "comments, the first on line 3"},
		"formulas kept": {job: align.Job{From: box, KeepFormulas: true}, in: "t,a\n6.5,=1+1\n", out: "t,a,unix_time,datetime\n6.5,=1+1," + at1 + "\n"},
		"name taken": {job: align.Job{From: box}, in: "t,DateTime\n6.5,x\n",
			out: "t,DateTime,unix_time,datetime_2\n6.5,x," + at1 + "\n", says: "called datetime_2"},
		"whole seconds, perhaps": {job: align.Job{From: ephys}, in: "3\n",
			out: "sample,unix_time,datetime\n3,1768487400.000100,2026-01-15T14:30:00.000100Z\n", says: "all lie at the very start"},
		"early samples": {job: align.Job{From: ephys}, in: "sample\n1.5\n", out: "sample,unix_time,datetime\n1.5,1768487400.000050,2026-01-15T14:30:00.000050Z\n"},
		"no events":     {job: align.Job{From: box}, in: "time,what\n", out: "time,what,unix_time,datetime\n", says: "holds no events"},
	} {
		c.job.Events = pulsetest.File(t, "events.csv", c.in)
		var out strings.Builder
		summary, err := c.job.WriteCSV(t.Context(), &out)
		if says := strings.Join(summary.Warnings, "\n"); err != nil || out.String() != c.out || !strings.Contains(says, c.says) || (c.says == "") != (says == "") {
			t.Errorf("%s: got %v, %q and\n%s", name, err, says, &out)
		}
	}
}

func arrayFile(t *testing.T, h npy.Header, data string) string {
	t.Helper()
	var out strings.Builder
	if err := npy.WriteHeader(&out, h); err != nil {
		t.Fatal(err)
	}
	return out.String() + data
}

func TestRefusalsLeaveNoOutput(t *testing.T) {
	ephys, box := table(t, "samples", 0, 30000), table(t, "seconds", 5, 1)
	split := strings.Replace(pulsetest.File(t, "a.dat.segment1.clocktable.npz", ""), ".segment1", "", 1)
	for want, c := range map[string]struct {
		job align.Job
		in  string
	}{
		`say with --column which of "a", "b"`: {align.Job{From: box}, "a,b\n1,2\n"},
		`line 2: "1.5 s" is not a number`:     {align.Job{From: box}, "n,time\n1,1.5 s\n2,2.5 s\n"},
		`which of "trial", "when"`:            {align.Job{From: box}, "trial,when\n7,14:30\n8,14:31\n"},
		"add --decimal comma":                 {align.Job{From: box}, "1,5\n2,25\n"},
		`line 3: "soon" is not a number`:      {align.Job{From: box}, "t\n1\nsoon\n2\n3\n"},
		"line 3: the row has 3 fields":        {align.Job{From: box}, "what,t\na,1\nb,7,2\nc,3\nd,4\ne,5\n"},
		"names 2 columns but the rows have 3": {align.Job{From: box}, "t,what\n1,5,a\n2,5,b\n"},
		"a.dat.segment1.clocktable.npz":       {align.Job{From: split}, "1\n"},
		"look like seconds":                   {align.Job{From: ephys}, "spike_times\n1.5\n80.25\n"},
		"set off thousands":                   {align.Job{From: ephys}, "45.000\n"},
		"add --sample-rate":                   {align.Job{From: ephys}, "time_s\n1.5\n"},
		"--sample-rate is 2500, but":          {align.Job{From: ephys, SampleRate: 2500}, "1.5\n"},
		"seem to be frames, but samples":      {align.Job{From: ephys}, "frame\n7\n"},
		"has no time zone":                    {align.Job{To: box}, "when\n2026-01-15 14:30:01\n"},
		"use --from-utc":                      {align.Job{From: ephys}, "when\n2026-01-15T14:30:01Z\n"},
		"cut off after 1 of its 9 values":     {align.Job{From: ephys}, arrayFile(t, npy.Header{Type: npy.Int32, Shape: []int64{9}}, "\x01\x00\x00\x00\x02")},
		"has the shape [2 2]":                 {align.Job{From: ephys}, arrayFile(t, npy.Header{Type: npy.Int8, Shape: []int64{2, 2}}, "abcd")},
	} {
		c.job.Events = pulsetest.File(t, "events", c.in)
		folder := t.TempDir()
		_, err := c.job.Save(t.Context(), filepath.Join(folder, "out.csv"))
		if left, _ := os.ReadDir(folder); !strings.Contains(fmt.Sprint(err), want) || len(left) > 0 {
			t.Errorf("got %v and %d files, want %s", err, len(left), want)
		}
	}
}

// A table of NeuroKairos has raw edges and no list of breaks. This one has a cable out from
// second 20 to 40, loses 0.4 s after second 60, and is joined to a later file after second 80.
func TestBreaksInAnotherProgramsTable(t *testing.T) {
	for units, rate := range map[recording.Units]float64{"samples": 30000.4, "frames": 29.97, "seconds": 1} {
		step := map[recording.Units]float64{"samples": 1, "frames": 1, "seconds": 0.01}[units]
		var source, reference []float64
		for s := 0.0; s <= 100; s++ {
			at, utc := s, zero+s
			if s > 60 {
				at -= 0.4
			}
			if s > 80 {
				utc += 3600
			}
			if s <= 20 || s >= 40 {
				source, reference = append(source, step*math.Ceil(at*rate/step)), append(reference, utc)
			}
		}
		clock, err := recording.NewClockTable(source, reference, units, nil)
		if err != nil {
			t.Fatal(err)
		}
		job := align.Job{From: filepath.Join(t.TempDir(), "peer.npz")}
		if err := clock.Save(job.From); err != nil {
			t.Fatal(err)
		}
		in := string(units) + "\n"
		for s := range 99 {
			in += fmt.Sprintln((float64(s) + 0.25) * rate)
		}
		job.Events = pulsetest.File(t, "e.csv", in)
		var out strings.Builder
		summary, err := job.WriteCSV(t.Context(), &out)
		rows := strings.Split(out.String(), "\n")
		if err != nil || summary.Untimed != 2 || !strings.HasSuffix(rows[1+60], ",,") || !strings.HasSuffix(rows[1+80], ",,") {
			t.Errorf("%s: got %+v, %v", units, summary, err)
		}
	}
}

func TestNeverOverAnInput(t *testing.T) {
	job := align.Job{Events: pulsetest.File(t, "e.csv", "6\n"), From: table(t, "seconds", 5, 1), To: table(t, "frames", 0, 30)}
	for i, input := range []string{job.Events, job.From, job.To} {
		link := filepath.Join(filepath.Dir(input), fmt.Sprint(i, ".csv"))
		if err := os.Link(input, link); err != nil {
			t.Fatal(err)
		}
		if _, err := job.Save(t.Context(), link); !strings.Contains(fmt.Sprint(err), "would replace the input") {
			t.Errorf("%s: got %v", input, err)
		}
	}
}

func TestManyRowsToNPY(t *testing.T) {
	const rows = 100_001
	var in strings.Builder
	for n := range rows {
		fmt.Fprintf(&in, "%d\n", 15*n)
	}
	job := align.Job{Events: pulsetest.File(t, "e.csv", in.String()), From: table(t, "samples", 0, 30000), To: table(t, "seconds", 5, 1)}
	path := filepath.Join(t.TempDir(), "out.npy")
	if summary, err := job.Save(t.Context(), path); err != nil || summary.Events != rows || summary.Untimed != 0 {
		t.Fatalf("got %+v, %v", summary, err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	array, err := npy.Read(strings.NewReader(string(data)))
	if err != nil {
		t.Fatal(err)
	}
	values, err := array.Floats()
	if err != nil || !slices.Equal(array.Shape, []int64{rows}) {
		t.Fatalf("got the shape %v, %v", array.Shape, err)
	}
	for n, value := range values {
		if !(math.Abs(value-5-float64(n)/2000) < 3e-7) {
			t.Fatalf("value %d is %v", n, value)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := job.Save(ctx, path); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after Ctrl-C", err)
	}
}

func FuzzEvents(f *testing.F) {
	box := table(f, "seconds", 5, 1)
	f.Add("t;x\n6,5;\"=a\n\"\n")
	f.Add("\x93NUMPY\x01\x00\x3b\x00{'descr': '<f2', 'fortran_order': False, 'shape': (1, 1), }\x00\x47")
	f.Fuzz(func(t *testing.T, in string) {
		var out strings.Builder
		summary, err := align.Job{Events: pulsetest.File(t, "e", in), From: box}.WriteCSV(t.Context(), &out)
		if timed := strings.Count(out.String(), "Z\n") - strings.Count(in, "Z"); err == nil && int64(timed) > summary.Events-summary.Untimed {
			t.Errorf("%+v, but %d rows have a time", summary, timed)
		}
	})
}
