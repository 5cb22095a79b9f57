package vcd_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format/vcd"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

var code = pulsetest.IRIG(30, 0.25, 1.00002)

type change struct {
	seconds float64
	text    string
}

func wire(pulses []trace.Pulse, on, off string) (changes []change) {
	for _, p := range pulses {
		changes = append(changes, change{p.On, on}, change{p.Off, off})
	}
	return changes
}

func shaped(delay, width float64) (pulses []trace.Pulse) {
	for _, p := range code {
		pulses = append(pulses, trace.Pulse{On: p.On + delay, Off: p.On + delay + cmp.Or(width, p.Off-p.On)})
	}
	return pulses
}

// dump declares wires !, ", # and so on, in microseconds.
func dump(names, initial string, wires ...[]change) string {
	text := "$comment t0_unix_ns 1768487446750000000 $end\n$timescale\n\t1us\n$end\n$scope module top $end\n"
	for i, name := range strings.Fields(names) {
		width := 1
		if strings.HasSuffix(name, "[3:0]") {
			width = 4
		}
		text += fmt.Sprintf("$var wire %d %c %s $end\n", width, '!'+i, name)
	}
	text += "$var real 64 ~ volts $end\n$upscope $end\n$enddefinitions $end\n#0\n$dumpvars " + initial + " r0.5 ~ $end\n"
	changes := slices.Concat(wires...)
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.seconds, b.seconds) })
	for _, c := range changes {
		text += fmt.Sprintf("#%.0f\n%s\n", c.seconds*1e6, c.text)
	}
	return text
}

func TestWires(t *testing.T) {
	one := dump("a", "0!", wire(code, "1!", "0!"))
	both := dump("irig_inverted irig pps", `1! 0" 0#`, wire(shaped(2e-6, 0), "0!", "1!"), wire(code, `1"`, `0"`), wire(shaped(-1e-5, 1e-5), "1#", "0#"))
	for name, c := range map[string]struct {
		text string
		opts reader.Options
		want []trace.Pulse
	}{
		"upright wins": {text: both, want: code},
		"by name":      {both, reader.Options{TextOptions: reader.TextOptions{Wire: "top.IRIG_inverted"}}, shaped(2e-6, 0)},
		"by number":    {both, reader.Options{Channel: new(-3)}, shaped(2e-6, 0)},
		"PPS":          {both, reader.Options{PPS: true}, shaped(-1e-5, 1e-5)},
		"square PPS":   {dump("a", "0!", wire(shaped(0, 0.5), "1!", "0!")), reader.Options{PPS: true}, shaped(0, 0.5)},
		"bus":          {text: dump("port[3:0]", "b0 !", wire(code, "b101 !", "b1 !")), want: code},
		"bounces":      {text: dump("a", "0!", wire(code, "1!", "0!"), wire(shaped(2e-5, 1e-5), "0!", "1!"), wire(shaped(0.9, 3e-3), "1!", "0!")), want: code},
		"x at first":   {text: dump("a", "x!", wire(code, "1!", "0!"), []change{{0.1, "0!"}}), want: code},
		"one line":     {text: strings.ReplaceAll(one, "\n", " "), want: code},
		"cut off":      {text: one + "#30", want: code},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := reader.Read(t.Context(), pulsetest.File(t, "run.vcd", c.text), c.opts)
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, c.want, 0.6e-6)
		})
	}
	for want, text := range map[string]string{
		"channels 0 and 1 both carry IRIG-H": dump("a b", `0! 0"`, wire(code, "1!", "0!"), wire(shaped(0.1, 0), `1"`, `0"`)),
		"no timecode found":                  dump("a", "0!", wire(shaped(0, 0.2), "1!", "0!")),
		"time runs backwards":                one + "#5\n",
		`"1?" is neither`:                    one + "1?\n",
		"correct the file's $timescale":      strings.Replace(one, "1us", "1 ms", 1),
		"there is no $timescale":             strings.Replace(one, "$timescale", "$date", 1),
		"limit of 4096 wires":                strings.Replace(one, "wire 1", "wire 2000000000", 1),
		"cut off":                            one[:60],
	} {
		if _, err := reader.Read(t.Context(), pulsetest.File(t, "run.vcd", text), reader.Options{}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestBusyWireIsNotKept(t *testing.T) {
	var text strings.Builder
	text.WriteString("$timescale 10 ms $end $var wire 1 ! clock $end $enddefinitions $end\n")
	for n := range 50000 {
		fmt.Fprintf(&text, "#%d %d!\n", n, n%2)
	}
	lines, err := textfile.NewReader(strings.NewReader(text.String()), "f", textfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	f, err := vcd.Open(lines)
	if err != nil {
		t.Fatal(err)
	}
	if err := f.Scan(t.Context()); err != nil || len(f.Wires[0].Slow.Rises)+len(f.Wires[0].Fast.Rises) > 0 || f.End != 499.99 {
		t.Errorf("kept %d edges until %v: %v", len(f.Wires[0].Slow.Rises)+len(f.Wires[0].Fast.Rises), f.End, err)
	}
}

func FuzzVCD(f *testing.F) {
	f.Add(dump("a port[3:0]", "0!", wire(code[:16], "1!", "0!"), wire(code[:2], `b1x1 "`, `b0 "`)), false)
	f.Fuzz(func(t *testing.T, text string, pps bool) {
		if got, err := reader.Read(t.Context(), pulsetest.File(t, "run.vcd", text), reader.Options{PPS: pps}); err == nil {
			pulsetest.Sound(t, got)
		}
	})
}
