package eventlog_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// only returns the rows of plain that have one of the words.
func only(words ...string) (text string) {
	for row := range strings.Lines(plain()) {
		if slices.ContainsFunc(words, func(word string) bool { return strings.Contains(row, word) }) {
			text += row
		}
	}
	return text
}

func TestRowsOnAnotherClockGetNoTime(t *testing.T) {
	const header = "time,event\n"
	body := strings.TrimPrefix(plain(), header)
	for name, c := range map[string]struct {
		text, untimed, warning string
		first, last            int
	}{
		"new codes":        {plain() + "0.000,boot\n5.500,poke\n", "boot poke", `line 152: the time of "boot" runs backwards`, 0, 151},
		"old codes":        {plain() + "1.000,lick\n500.000,lick\n", "lick lick", "from there on get no time", 0, 151},
		"a few edges":      {plain() + "0.100,irig_on\n0.300,irig_off\n1.000,poke\n", "poke", "from there on get no time", 0, 151},
		"before":           {header + "8.000,poke\n9.000,tone\n" + body, "poke tone", "line 4: ", 4, 0},
		"in the first 1 s": {header + "0.900,poke\n" + body, "poke", "before it get no time", 3, 0},
		"on both sides":    {header + "8.000,poke\n" + body + "3.000,tone\n", "poke tone", "nor do those before line 3", 3, 152},
		"timecode alone":   {header + only("irig") + "0.000,boot\n5.500,poke\n", "boot poke", "from there on", 0, 141},
		"one new code":     {header + only("irig") + "5.500,poke\n9.500,poke\n", "poke poke", "from there on", 0, 141},
		"two restarts":     {header + only("irig") + "0.000,boot\n5.500,poke\n0.000,reset\n4.000,tone\n", "boot poke reset tone", "from there on", 0, 141},

		"code after code":   {text: header + only("irig_off") + only("lick") + only("irig_on") + only("release")},
		"line after line":   {text: header + only("irig") + "9.000,in\n9.500,out\n61.000,in\n61.500,out\n70.000,in\n", warning: "one code after another"},
		"written when over": {text: strings.Replace(plain(), "30.002,", "12.000,trial\n30.002,", 1) + "31.000,trial\n", warning: `"trial" is out of order`},
		"two threads":       {text: strings.Replace(plain(), "30.002,", "29.700,tone\n29.500,poke\n30.002,", 1) + "72.500,end\n"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := read(t, "log.csv", c.text, reader.TextOptions{})
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, code, 0.00051)
			var untimed []string
			var timed []float64
			for e := range got.AllEvents() {
				if e.Untimed {
					untimed = append(untimed, e.Name)
				} else {
					timed = append(timed, e.Position)
				}
			}
			if strings.Join(untimed, " ") != c.untimed || len(timed)+len(untimed) != strings.Count(c.text, "\n")-1-2*len(code)-strings.Count(c.text, "00,irig") || !slices.IsSorted(timed) || got.Axis.FirstLine != c.first || got.Axis.LastLine != c.last {
				t.Errorf("no time for %q, times for %v, lines %d to %d", untimed, timed, got.Axis.FirstLine, got.Axis.LastLine)
			}
			if warnings := strings.Join(got.Warnings, "\n"); !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
				t.Errorf("got %q, want %q", warnings, c.warning)
			}
		})
	}
}

func TestTheAxisNamesTheColumnAndItsUnit(t *testing.T) {
	for header, want := range map[string]trace.Axis{
		"clock,event,time_in_trial\n": {Column: "clock", TickSeconds: 0.001},
		"":                            {Column: "0", TickSeconds: 0.001},
	} {
		text := each(header, func(e event) string { return fmt.Sprintf("%.0f,%d,%d\n", e.time*1000, e.kind, int(e.time)%3) })
		got, err := read(t, "log.csv", text, reader.TextOptions{})
		if err != nil || got.Axis.Column != want.Column || got.Axis.TickSeconds != want.TickSeconds {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestResolutionIsTheDevicesStep(t *testing.T) {
	for _, c := range []struct {
		step, start float64
		digits      int
	}{{0.1, 0, 1}, {0.02, 0, 2}, {0.0005, 0.00025, 5}, {0.01, 1234.5678, 4}, {1. / 30000, 0, 6}, {1. / 30000, 7.1, 9}, {1 / 24414.0625, 0, 7}, {1. / 60, 0.003, 6}} {
		text := each("time,event\n", func(e event) string {
			return fmt.Sprintf("%.*f,%d\n", c.digits, c.start+c.step*math.Ceil(e.time*(1+c.step/30)/c.step), e.kind)
		})
		if got, err := read(t, "log.csv", text, reader.TextOptions{}); err != nil || math.Abs(got.Resolution/c.step-1) > 0.1 {
			t.Errorf("%v: got %v, %v", c, got.Resolution, err)
		}
	}
}

func TestEveryEventOfALogWithoutATimecode(t *testing.T) {
	path := pulsetest.File(t, "log.csv", "time_ms,event\n1500,sync\n1700,lick\n2900,sync\n3100,sync\n")
	got, err := reader.Read(t.Context(), path, reader.Options{Wires: true})
	if err != nil {
		t.Fatal(err)
	}
	want := []trace.Event{{Position: 1.5, Name: "sync"}, {Position: 1.7, Name: "lick"}, {Position: 2.9, Name: "sync"}, {Position: 3.1, Name: "sync"}}
	if events := slices.Collect(got.AllEvents()); !slices.Equal(events, want) || got.Units != trace.Seconds {
		t.Errorf("got %v in %s", events, got.Units)
	}
}

// The columns change their storage at 256 codes, at 4,096 names and at 65,536 rows.
func TestManyRowsAndCodes(t *testing.T) {
	const rows = 70_000
	var text strings.Builder
	n := 0
	for _, e := range events() {
		for ; n < rows && float64(n)/1000 < e.time; n++ {
			fmt.Fprintf(&text, "%.3f,unit %d\n\n", float64(n)/1000, n/5)
		}
		fmt.Fprintf(&text, "%.3f,%c\n", e.time, 'a'+e.kind)
	}
	got, err := read(t, "log.csv", "time,event\n"+text.String(), reader.TextOptions{OnCode: "a", OffCode: "b"})
	if err != nil {
		t.Fatal(err)
	}
	pulsetest.Compare(t, got.Pulses, code, 0.00051)
	n = 0
	for e := range got.AllEvents() {
		if len(e.Name) > 1 {
			if want := fmt.Sprint("unit ", n/5); e.Name != want || e.Position != float64(n)/1000 {
				t.Fatalf("event %d is %v", n, e)
			}
			n++
		}
	}
	if n != rows {
		t.Errorf("got %d events", n)
	}
}
