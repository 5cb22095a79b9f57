package align_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/align"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

// withAxis writes a table of 200 s whose position 0 is at zero. With stamps it has a row for each frame.
func withAxis(t *testing.T, units string, rate float64, axis string, stamps ...float64) string {
	t.Helper()
	var source, reference []float64
	for n, stamp := range stamps {
		source, reference = append(source, float64(n)), append(reference, zero+stamp)
	}
	for s := 1.0; stamps == nil && s < 200; s++ {
		source, reference = append(source, s*rate), append(reference, zero+s)
	}
	members := []npy.Member{
		{Name: "source", Array: npy.Vector(source)}, {Name: "reference", Array: npy.Vector(reference)}, {Name: "source_units", Array: npy.String(units)},
		{Name: "_metadata", Array: npy.String(`{"rigclock_format_version": 1, "axis": {` + axis + `}}`)},
	}
	if stamps != nil {
		members = append(members, npy.Member{Name: "frame_seconds", Array: npy.Vector(stamps)})
	}
	var file bytes.Buffer
	if err := npy.WriteNPZ(&file, members...); err != nil {
		t.Fatal(err)
	}
	return pulsetest.File(t, "table.npz", file.String())
}

func lines(from, step, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintln(&text, from+i*step)
	}
	return text.String()
}

// secondsIn lists the times in an output, as seconds after zero, with - for none.
func secondsIn(output string) string {
	var all []string
	for _, match := range regexp.MustCompile(`(?m)(?:(\d{10}\.\d{6})[,\t][^,\n]*Z|,,|\t\t)$`).FindAllStringSubmatch(output, -1) {
		if unix, err := strconv.ParseFloat(match[1], 64); err == nil {
			all = append(all, fmt.Sprint(math.Round((unix-zero)*1e4)/1e4))
		} else {
			all = append(all, "-")
		}
	}
	return strings.Join(all, " ")
}

func TestReadings(t *testing.T) {
	var even, gapped []float64
	for n := range 6000 {
		if even = append(even, float64(n)/30); n < 1500 || n >= 1560 {
			gapped = append(gapped, float64(n)/30)
		}
	}
	const log = `"first": 0.7, "last": 199.5, "endless": true, "file": "box.csv", "column": "clock", `
	var (
		probe  = withAxis(t, "samples", 30000, `"first": 0, "last": 5999999`)
		video  = withAxis(t, "frames", 30, `"first": 0, "last": 5999`, even...)
		lossy  = withAxis(t, "frames", 30, `"first": 0, "last": 5939`, gapped...)
		box    = withAxis(t, "seconds", 1, log+`"tick_s": 1`)
		reset  = withAxis(t, "seconds", 1, log+`"tick_s": 1, "last_line": 3`)
		scaled = withAxis(t, "seconds", 1, log+`"tick_s": 0.001`)
		millis = withAxis(t, "samples", 1000, `"first": 700, "last": 199500, "endless": true, "file": "box.csv", "column": "clock", "tick_s": 0.001`)
		medPC  = withAxis(t, "seconds", 1, `"first": 0.7, "last": 199.5, "endless": true, "file": "session", "tick_s": 0.01, "coded": true`)
		gui    = withAxis(t, "samples", 2500, `"first": 0, "last": 499999,
			"numbers": [{"row": 0, "number": 125000, "count": 250000}, {"row": 250000, "number": 376000, "count": 250000}]`)
	)
	array := func(values ...float64) string {
		return arrayFile(t, npy.Vector(values).Header, string(npy.Vector(values).Data))
	}
	type job = align.Job
	for name, c := range map[string]struct {
		job      job
		file, in string
		want     string // the times; none if the run must stop
		says     string
	}{
		"decode's column":         {job{From: box}, "box.csv", "clock,event,time_in_trial\n77.777,lick,7.777\n", "77.777", `column "clock"`},
		"the same in a new file":  {job{From: box}, "licks.csv", "time_in_trial,clock\n7.777,77.777\n", "77.777", ""},
		"not from an older table": {job{From: table(t, "seconds", 0, 1)}, "box.csv", "clock,time_in_trial\n77.777,7.777\n", "", "--column"},
		"decode's unit":           {job{From: scaled}, "box.csv", "clock,event\n150,a\n", "0.15", "units of 1ms"},
		"ticks, by where they go": {job{From: scaled}, "e.csv", "t\n77777\n", "77.777", ""},
		"ticks or seconds":        {job{From: scaled}, "e.csv", "t\n150\n", "", "--as ticks or --as seconds"},
		"seconds, for ticks":      {job{From: millis}, "e.csv", "time_s\n77.777\n", "77.777", ""},
		"milliseconds, unnamed":   {job{From: box}, "e.csv", "t\n150\n77777\n", "", "--time-unit 1s or --time-unit 1ms"},
		"after a restart":         {job{From: reset}, "box.csv", "clock,e\n5.5,a\n199,b\n5.5,c\n", "5.5 199 -", "restart"},
		"MedPC's values":          {job{From: medPC}, "e.txt", "2012.995\n7778.006\n", "20.12 77.78", "units of 10ms"},
		"MedPC's seconds":         {job{From: medPC}, "e.txt", "20.12\n77.78\n", "20.12 77.78", "as seconds"},
		"decode's own events":     {job{From: medPC, Column: "position"}, "e.csv", "position,event\n20,a\n", "20", ""},
		"MedPC's early values":    {job{From: medPC}, "e.txt", "150.002\n", "", "--as ticks or --as seconds"},
		"decode's list":           {job{From: millis}, "box.csv.events.csv", "position,event,unix_time,datetime\n20,a,,\n", "0.02", ""},
		"a copy of a restart":     {job{From: reset}, "copy.csv", "clock,e\n5.5,a\n", "5.5", "gets a wrong time"},
		"no table at all":         {job{From: medPC}, "session", "File: x\n", "", ".events.csv"},
		"before a log's first":    {job{From: box}, "e.txt", "0\n", "0", ""},

		"a player's seconds":   {job{From: lossy}, "e.tsv", "Time\tBehavior\n30.500\tgroom\n150.500\trear\n201\tlate\n", "30.5 150.5 -", "as a player"},
		"a player's clock":     {job{From: lossy}, "e.csv", "Time,Behavior\n00:00:30.500,groom\n2:30.5,rear\n", "30.5 150.5", ""},
		"a player's ms":        {job{From: lossy}, "e.csv", "time_ms\n150500\n", "150.5", ""},
		"unnamed seconds":      {job{From: lossy}, "e.txt", "30.5\n150.5\n", "", "--as seconds"},
		"seconds, given":       {job{From: lossy, As: "seconds"}, "e.txt", "150.5\n", "150.5", ""},
		"a few whole seconds":  {job{From: video}, "e.txt", "30\n150\n", "1 5", "--as seconds puts it right"},
		"many whole seconds":   {job{From: video}, "e.txt", lines(3, 7, 25), "", "look like seconds"},
		"unnamed ms":           {job{From: lossy}, "e.txt", "30500\n150500\n", "", "--as frames or --time-unit 1ms"},
		"whole times":          {job{From: video}, "e.csv", "time\n45\n60\n", "45 60", "add --as frames"},
		"frames called time":   {job{From: video}, "e.csv", "time\n100\n4500\n", "", "--as seconds or --as frames"},
		"divided, or played":   {job{From: lossy, SampleRate: 30}, "e.txt", "150.5\n", "", "--as frames or --as seconds"},
		"divided":              {job{From: lossy, SampleRate: 30, As: "frames"}, "e.txt", "150.5\n", "152.5", ""},
		"divided, no loss":     {job{From: video, SampleRate: 30}, "e.txt", "150.5\n", "150.5", ""},
		"no timestamps":        {job{From: table(t, "frames", 0, 30)}, "e.csv", "time_s\n1.5\n", "", "decode the video again"},
		"every frame, from 1":  {job{From: video}, "e.csv", "frame\n" + lines(1, 1, 6000), "", "--offset 1"},
		"MATLAB's":             {job{From: video, Offset: 1}, "e.csv", "frame\n1\n6000\n", "0 199.9667", "taking off 1"},
		"some of MATLAB's":     {job{From: video}, "e.csv", "frame\n30\n6000\n", "1 -", "--offset 1"},
		"beyond the last":      {job{From: video}, "e.csv", "frame\n-1\n0\n5999\n6000\n", "- 0 199.9667 -", "outside the recording"},
		"a pose's first field": {job{From: video}, "e.csv", "scorer,n,n\nbodyparts,nose,nose\ncoords,x,y\n30,1.5,2.5\n", "1", ""},

		"rows or numbers":        {job{From: gui}, "e.npy", array(175000), "", "--as samples or --as sample-numbers"},
		"numbers, by name":       {job{From: gui}, "sample_numbers.npy", array(175000, 375500, 376000, 100), "20 - 100 -", "125000 is row 0"},
		"numbers, too high":      {job{From: gui}, "e.npy", array(175000, 601000), "20 190", ""},
		"rows, too low":          {job{From: gui}, "e.npy", array(2500, 175000), "1 70", ""},
		"rows, called numbers":   {job{From: gui}, "e.csv", "sample_number\n2500\n175000\n", "1 70", ""},
		"either, called numbers": {job{From: gui}, "e.csv", "sample_number\n175000\n", "", "--as samples or --as sample-numbers"},
		"the GUI's own table":    {job{From: gui}, "e.csv", "line,state,sample_number,processor_id\n1,1,175000,100\n", "20", ""},
		"the GUI's timestamps":   {job{From: gui}, "timestamps.npy", array(70.5), "", "sample_numbers.npy beside it"},
		"divided milliseconds":   {job{From: probe, SampleRate: 30000}, "e.txt", "83.7\n170147.133\n", "", "--time-unit 1ms"},
		"rows, given":            {job{From: gui, As: "samples"}, "sample_numbers.npy", array(175000), "70", ""},
		"the GUI's seconds":      {job{From: gui, SampleRate: 2500}, "timestamps.npy", array(70), "20", ""},
		"no numbers to go by":    {job{From: probe, As: "sample-numbers"}, "e.npy", array(175000), "", "holds no sample numbers"},
		"fractions":              {job{From: probe}, "e.txt", "283.700\n15227.800\n170147.133\n", "", "look like milliseconds"},
		"whole milliseconds":     {job{From: probe}, "e.txt", lines(500, 1999, 100), "", "look like milliseconds"},
		"late in a long file":    {job{From: probe}, "e.txt", strings.Repeat("7\n", 40000) + "80.25\n", "", "look like seconds"},
		"joined files":           {job{From: probe}, "e.csv", "sample\n5999999\n6000000\n6010000\n", "200 - -", "2 outside the recording"},
		"the second of them":     {job{From: probe, Offset: 5400000}, "e.csv", "sample\n5399000\n5430000\n", "- 1", ""},
		"lost digits":            {job{From: probe}, "e.csv", "5.1235e+06\n", "170.7833", "steps of 3.3 ms"},
		"lost seconds":           {job{To: probe}, "e.csv", "1.76849E+09\n", "", "all digits"},
		"UTC without the flag":   {job{From: probe}, "e.csv", "time\n1768487410.5\n", "", "--from-utc"},
		"Harp, without":          {job{From: box}, "e.csv", "time\n3851332210.5\n", "", "--from-utc"},
		"Unix milliseconds":      {job{To: probe}, "e.csv", "1768487490500\n", "", "--time-unit 1ms"},
	} {
		c.job.Events = pulsetest.File(t, c.file, c.in)
		var out strings.Builder
		summary, err := c.job.WriteCSV(t.Context(), &out)
		says := fmt.Sprint(summary.Reading, summary.Warnings, err)
		if got := secondsIn(out.String()); got != c.want || (err != nil) != (c.want == "") || err != nil && out.Len() > 0 || !strings.Contains(says, c.says) {
			t.Errorf("%s: got %.80q, want %q; it says %s", name, got, c.want, says)
		}
	}
}

func TestHarpSeconds(t *testing.T) {
	for _, in := range []string{"Seconds\n3851332201.5\n", "harp_time,utc,unix_time\n3851332201.5,2026-01-15T14:30:01.5Z,1768487401.5\n"} {
		var out strings.Builder
		_, err := align.Job{Events: pulsetest.File(t, "e.csv", in), To: table(t, "samples", 0, 30000)}.WriteCSV(t.Context(), &out)
		if err != nil || !strings.HasSuffix(out.String(), ",45000.000\n") {
			t.Errorf("got %v and\n%s", err, &out)
		}
	}
}

func TestKilosortNamesItsStream(t *testing.T) {
	spikes := npy.Vector([]float64{175000})
	job := align.Job{
		Events: pulsetest.File(t, "spike_times.npy", arrayFile(t, spikes.Header, string(spikes.Data))),
		From:   withAxis(t, "samples", 2500, `"first": 0, "last": 499999, "numbers": [{"row": 0, "number": 512, "count": 500000}]`),
	}
	for rate, want := range map[string]string{"2500.": "70 <nil>", "30000.0": " the params.py"} {
		if err := os.WriteFile(filepath.Join(filepath.Dir(job.Events), "params.py"), []byte("offset = 0\r\nsample_rate = "+rate+"\r\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		if _, err := job.WriteCSV(t.Context(), &out); !strings.HasPrefix(fmt.Sprint(secondsIn(out.String()), " ", err), want) {
			t.Errorf("%s: got %v and\n%s", rate, err, &out)
		}
	}
}

func TestHeadersSurvive(t *testing.T) {
	const at = ",1768487401.500000,2026-01-15T14:30:01.500000Z\n"
	job := align.Job{From: table(t, "frames", 10, 30)}
	for _, c := range []struct{ title, head, row, wantHead string }{
		{"", "scorer,n,n\nindividuals,a,a\nbodyparts,nose,nose\ncoords,x,y\n", "55,1.5,2.5",
			"scorer,n,n,unix_time,datetime\nindividuals,a,a,unix_time,datetime\nbodyparts,nose,nose,unix_time,datetime\ncoords,x,y,unix_time,datetime\n"},
		{"", "scorer,n,n,note\nbodyparts,nose,nose,\ncoords,x,y,\n", "55,1.5,2.5,7",
			"scorer,n,n,note,unix_time,datetime\nbodyparts,nose,nose,,unix_time,datetime\ncoords,x,y,,unix_time,datetime\n"},
		{"Mouse 3\n", "frame,what\n", "55,rear", "frame,what,unix_time,datetime\n"},
		{"", "frame\n", "55", "frame,unix_time,datetime\n"},
	} {
		for _, rows := range []int{2, 2000} {
			job.Events = pulsetest.File(t, "e.csv", strings.Repeat("\ufeff"+c.title+c.head+strings.Repeat(c.row+"\n", rows), 3))
			var out strings.Builder
			summary, err := job.WriteCSV(t.Context(), &out)
			if want := strings.Repeat(c.wantHead+strings.Repeat(c.row+at, rows), 3); err != nil || out.String() != want || summary.Events != int64(3*rows) || len(summary.Warnings) != 1 {
				t.Errorf("got %+v, %v and\n%.600s", summary, err, &out)
			}
		}
	}
}

func TestHarpTimeIsKeptApartFromUTC(t *testing.T) {
	const counting = "../testdata/axis/harp.dat.clocktable.npz" // sample 0 is at 5000 s, and a second has 100
	utc := table(t, "samples", 0, 30000)
	for _, c := range []struct {
		job            align.Job
		in, want, says string
	}{
		{align.Job{From: counting}, "sample\n50\n900\n", "sample,harp_time\n50,5000.500000\n900,\n", "not UTC"},
		{align.Job{From: counting, To: counting}, "sample\n50\n", "sample,harp_time,to_sample\n50,5000.500000,50.000\n", "one Harp clock"},
		{align.Job{To: counting, FromHarp: true}, "5001.5\n7\n", "harp_time,to_sample\n5001.5,150.000\n7,\n", "Harp seconds 5000.000 to 5002.000"},
		{align.Job{To: utc, FromHarp: true}, "t\n3851332201.5\n", "t,to_sample\n3851332201.5,45000.000\n", "1904"},
		{align.Job{To: counting, FromHarp: true}, "harp_time,unix_time\n5001.5,7\n", "harp_time,unix_time,to_sample\n5001.5,7,150.000\n", ""},
		{align.Job{From: counting}, "5001.5\n", "", "--from-harp"},
		{align.Job{To: counting}, "5001.5\n", "", "--from-harp"},
		{align.Job{From: counting, To: utc}, "50\n", "", "is in UTC"},
		{align.Job{From: utc, To: counting}, "50\n", "", "is in UTC"},
	} {
		c.job.Events = pulsetest.File(t, "e.csv", c.in)
		var out strings.Builder
		summary, err := c.job.WriteCSV(t.Context(), &out)
		if says := fmt.Sprint(summary, err); out.String() != c.want || !strings.Contains(says, c.says) {
			t.Errorf("%+v: got %q; it says %s", c.job, &out, says)
		}
	}
}
