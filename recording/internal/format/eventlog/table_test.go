package eventlog_test

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

var (
	code  = pulsetest.IRIG(70, 3.217, 1.0001)
	licks = []float64{0.5, 7.3, 7.45, 30.002, 71.9}
)

const (
	on = iota
	off
	lickOn
	lickOff
)

type event struct {
	time float64
	kind int
}

func events() []event {
	var all []event
	for _, p := range code {
		all = append(all, event{p.On, on}, event{p.Off, off})
	}
	for _, at := range licks {
		all = append(all, event{at, lickOn}, event{at + 0.05, lickOff})
	}
	slices.SortFunc(all, func(a, b event) int { return cmp.Compare(a.time, b.time) })
	return all
}

// rows makes a log with a row for each event. format gets the time and the word for the event's kind.
func rows(header, format string, words ...string) string {
	return each(header, func(e event) string { return fmt.Sprintf(format, e.time, words[e.kind]) })
}

func each(header string, row func(event) string) string {
	text := header
	for _, e := range events() {
		text += row(e)
	}
	return text
}

func plain() string {
	return rows("time,event\n", "%.3f,%s\n", "irig_on", "irig_off", "lick", "release")
}

func read(t *testing.T, name, text string, opts reader.TextOptions) (*trace.Trace, error) {
	t.Helper()
	return reader.Read(t.Context(), pulsetest.File(t, name, text), reader.Options{TextOptions: opts})
}

func scaled(by, shift float64) (out []trace.Pulse) {
	for _, p := range code {
		out = append(out, trace.Pulse{On: p.On*by + shift, Off: p.Off*by + shift})
	}
	return out
}

func TestLayouts(t *testing.T) {
	widths := map[float64]float64{}
	for _, p := range code {
		widths[p.On] = p.Off - p.On
	}
	intervals := func(format string) string {
		return each("", func(e event) string {
			if e.kind == off || e.kind == lickOff {
				return ""
			}
			return fmt.Sprintf(format, e.time, e.time+cmp.Or(widths[e.time], 0.05), map[int]string{on: "sync", lickOn: "lick"}[e.kind])
		})
	}
	n := 0
	var levels [2]int
	for name, c := range map[string]struct{ text, lick string }{
		"names":             {plain(), "lick"},
		"numbers":           {rows("t\tcode\n", "%.3f\t%s\n", "11", "12", "3", "4"), "3"},
		"no header":         {rows("", "%.3f %s\n", "2", "1", "7", "8"), "7"},
		"reversed, German":  {strings.ReplaceAll(rows("Maus 3\r\n\r\nEreignis;Zeit\r\n", "%[2]s;%.3[1]f\r\n", "an", "aus", "Lecken", "los"), ".", ","), "Lecken"},
		"state":             {rows("time,line,level\n", "%.3f,%s\n", "sync,1", "sync,0", "lick,1", "lick,0"), "lick 1"},
		"active low":        {rows("time,line,level\n", "%.3f,%s\n", "sync,LOW", "sync,HIGH", "lick,HIGH", "lick,LOW"), "lick HIGH"},
		"number and name":   {rows("time,id,name,note\n", "%.3f,%s,ok\n", "1,up", "2,down", "3,lick", "4,release"), "lick"},
		"letter case":       {strings.Replace(plain(), "irig_on", "IRIG_On", 5), "lick"},
		"appended":          {strings.Replace(plain(), "30.002,", "time,event\n30.002,", 1), "lick"},
		"onsets, offsets":   {"onset,offset,label\n" + intervals("%.3f,%.3f,%s\n"), "lick onset"},
		"start, stop times": {"what,start_time,stop_time\n" + intervals("%[3]s,%.3[1]f,%.3[2]f\n"), "lick onset"},
		"row numbers": {each("n,Zeit,was\n", func(e event) string {
			n++
			return fmt.Sprintf("%d,%.3f,%c\n", n, e.time, 'a'+e.kind)
		}), "c"},
		"levels": {each("time,sync,lick\n0,0,0\n", func(e event) string {
			levels[e.kind/2] = 1 - e.kind%2
			return fmt.Sprintf("%.3f,%d,%d\n", e.time, levels[0], levels[1])
		}), "lick 1"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := read(t, "log.csv", c.text, reader.TextOptions{})
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, code, 0.00051)
			var at []float64
			events := slices.Collect(got.AllEvents())
			for _, e := range events {
				if e.Name == c.lick {
					at = append(at, e.Position)
				}
			}
			if !slices.Equal(at, licks) || len(events) != 2*len(licks) || got.Units != trace.Seconds || math.Abs(got.Resolution-1e-3) > 1e-12 || got.Warnings != nil {
				t.Errorf("got %v in %s, in steps of %v; %q", events, got.Units, got.Resolution, got.Warnings)
			}
		})
	}
}

func TestBareOnsetsAndOffsets(t *testing.T) {
	for _, header := range []string{"", "on,off\n", "Onsets (s),Offsets (s)\n", "rise,fall\n"} {
		text := header
		for _, p := range code {
			text += fmt.Sprintf("%.3f,%.3f\n", p.On, p.Off)
		}
		got, err := read(t, "log.csv", text, reader.TextOptions{})
		if err != nil {
			t.Fatal(header, err)
		}
		pulsetest.Compare(t, got.Pulses, code, 0.00051)
	}
}

func TestGlitchesDoNotHideTheTimecode(t *testing.T) {
	for name, blips := range map[string][]float64{"spikes": {0.1, 0.87}, "bounces": {0.002, 0.005}} {
		text := each("time,event\n", func(e event) string {
			row := fmt.Sprintf("%.3f,%d\n", e.time, e.kind)
			for _, after := range blips {
				if at := e.time + after; e.kind == on && after < 0.2 {
					row += fmt.Sprintf("%.3f,1\n%.3f,0\n", at, at+0.001)
				} else if e.kind == on {
					row += fmt.Sprintf("%.3f,0\n%.3f,1\n", at, at+0.001)
				}
			}
			return row
		})
		got, err := read(t, "log.csv", text, reader.TextOptions{})
		if err != nil || len(got.Pulses) != 3*len(code) || got.Units != trace.Seconds || !slices.Contains(got.Findings, trace.Finding{Name: "timecode", Value: `on "0", off "1"`}) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestManyCodesThatKeepABeat(t *testing.T) {
	var text strings.Builder
	n := 0
	for _, e := range events() {
		for ; float64(n)/200 < e.time; n++ {
			fmt.Fprintf(&text, "%.3f,port %d\n", float64(n)/200, n%80)
		}
		fmt.Fprintf(&text, "%.3f,%c\n", e.time, 'a'+e.kind)
	}
	got, err := read(t, "log.csv", "time,event\n"+text.String(), reader.TextOptions{})
	if err != nil {
		t.Fatal(err)
	}
	pulsetest.Compare(t, got.Pulses, code, 0.00051)
}

func TestTimeUnits(t *testing.T) {
	millis := each("time_ms,code\n", func(e event) string { return fmt.Sprintf("%.0f,%d\n", e.time*1000, e.kind) })
	got, err := read(t, "log.csv", millis, reader.TextOptions{})
	if err != nil || got.Units != trace.Samples || got.NominalRate != 1000 || got.Resolution != 1 {
		t.Fatalf("got %+v, %v", got, err)
	}
	pulsetest.Compare(t, got.Pulses, scaled(1000, 0), 0.51)

	if got, err = read(t, "log.csv", millis, reader.TextOptions{TimeUnit: time.Millisecond}); err != nil || got.Units != trace.Seconds {
		t.Fatalf("got %+v, %v", got, err)
	}
	pulsetest.Compare(t, got.Pulses, code, 0.00051)

	zero := time.Date(2026, 1, 15, 9, 0, 0, 0, time.FixedZone("", -5*3600))
	dated := each("Value,Timestamp\n", func(e event) string {
		return fmt.Sprintf("%d,%s\n", e.kind, zero.Add(time.Duration(e.time*1e9)).Format("2006-01-02T15:04:05.0000000Z07:00"))
	})
	if got, err = read(t, "log.csv", dated, reader.TextOptions{}); err != nil {
		t.Fatal(err)
	}
	pulsetest.Compare(t, got.Pulses, scaled(1, float64(zero.Unix())), 1e-6)
}

// A stimulus that the timecode triggers passes for the pulses' starts, 30 ms late.
func triggered() string {
	return each("time,event\n", func(e event) string {
		row := fmt.Sprintf("%.3f,%d\n", e.time, e.kind)
		if e.kind == on {
			row += fmt.Sprintf("%.3f,tone\n", e.time+0.03)
		}
		return row
	})
}

func TestNamedCodes(t *testing.T) {
	for _, opts := range []reader.TextOptions{{OnCode: "0"}, {OnCode: "0.0", OffCode: "01", TimeColumn: "0", CodeColumn: "EVENT"}} {
		got, err := read(t, "log.csv", triggered(), opts)
		if err != nil {
			t.Fatal(err)
		}
		pulsetest.Compare(t, got.Pulses, code, 0.00051)
	}
}

func TestRefusals(t *testing.T) {
	twoClocks := each("box_time,pc_time,event\n", func(e event) string { return fmt.Sprintf("%.3f,%.3f,%d\n", e.time, e.time+100, e.kind) })
	for _, c := range []struct {
		text string
		opts reader.TextOptions
		want string
	}{
		{text: triggered(), want: `two pairs of codes could be the timecode (on "0", off "1"; on "tone", off "1")`},
		{text: rows("time,event\n", "%.3f s,%s\n", "a", "b", "c", "d"), want: `line 2: the time "0.500 s" is neither`},
		{text: twoClocks, want: `"box_time" and "pc_time" both hold times`},
		{text: plain() + strings.TrimPrefix(plain(), "time,event\n"), want: "runs backwards"},
		{text: strings.Replace(plain(), "30.002", "about 30", 1), want: `line 62: "about 30" is not a number`},
		{text: plain(), opts: reader.TextOptions{TimeUnit: time.Millisecond}, want: "not a second with a --time-unit of 1ms"},
		{text: plain(), opts: reader.TextOptions{OnCode: "up"}, want: `it has the codes "irig_on" (70)`},
		{text: plain(), opts: reader.TextOptions{CodeColumn: "what"}, want: `no column "what"`},
	} {
		if _, err := read(t, "log.csv", c.text, c.opts); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
	for _, text := range []string{"time,event\n", "time,event\n1.5,lick\n2.5,lick\n", "cluster\tlabel\n0\tgood\n", "notes\n"} {
		if _, err := read(t, "log.csv", text, reader.TextOptions{}); !errors.As(err, new(*reader.NoTimecodeError)) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	for want, text := range map[string]string{
		"line 152, the last, is cut off":                 plain() + "7",
		"without a time were left out: 1, the first on ": strings.Replace(plain(), "30.002", "NaN", 1),
	} {
		got, err := read(t, "log.csv", text, reader.TextOptions{})
		if err != nil || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], want) {
			t.Fatalf("got %v, %v; want %s", got, err, want)
		}
		pulsetest.Compare(t, got.Pulses, code, 0.00051)
	}
}
