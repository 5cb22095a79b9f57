//go:build integration && linux

package main

import (
	"encoding/binary"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

const threeOutputs = `output = [
	{name = "slow", pin = 5, signal = "harp-slow"},
	{name = "b", pin = 6, signal = "irig-b"},
	{name = "camera", pin = 13, signal = "pulses", rate_hz = 120, width = "1ms"},
]
`

// cleanSeconds returns those in which the edge log has nothing but "sent" for an output.
func cleanSeconds(r *rig, output string) (seconds []int64) {
	clean := map[int64]bool{}
	for _, row := range r.rows("edges.csv") {
		if second := int64(number(r.t, row["second"])); strings.HasPrefix(row["edge"], output+"_") {
			before, seen := clean[second]
			clean[second] = (before || !seen) && row["outcome"] == "sent"
		}
	}
	for second, ok := range clean {
		if ok {
			seconds = append(seconds, second)
		}
	}
	if len(seconds) < 3 {
		r.t.Fatalf("%s has only %d clean seconds", output, len(seconds))
	}
	return seconds
}

// bySecond sorts annotations by the Unix second in which they begin.
func bySecond(annotations []annotation, keep func(i int) bool) map[int64][]annotation {
	sorted := map[int64][]annotation{}
	for i, a := range annotations {
		if second := a.from.Add(10 * time.Microsecond).Unix(); keep(i) { // sigrok rounds to its samples
			sorted[second] = append(sorted[second], a)
		}
	}
	return sorted
}

func pulsesOn(r *rig, wire string) map[int64][]annotation {
	// The intervals between edges are, in turn, a pulse and a gap.
	return bySecond(sigrok(r, "timing:data="+wire, "timing=time"), func(i int) bool { return i%2 == 0 })
}

func TestSigrokReadsTheFurtherOutputs(t *testing.T) {
	t.Parallel()
	r := newRig(t, threeOutputs+`harp.layout = "split"`).start()
	clean := func(o status.Output) bool { return o.Sent-o.Disturbed >= 3 }
	// A stall, so that some triggers are missed.
	r.awaitPulses(1)
	timing := r.timingPID()
	must(t, syscall.Kill(timing, syscall.SIGSTOP))
	time.Sleep(150 * time.Millisecond)
	must(t, syscall.Kill(timing, syscall.SIGCONT))
	r.await("three clean seconds of each", func(s status.Report) bool {
		return clean(s.Outputs[0]) && clean(s.Outputs[1]) && s.Harp.Sent+s.Harp.SkippedBy["header_rule"] >= 3
	})
	r.stop()

	words := bySecond(sigrok(r, "uart:rx=slow:baudrate=1000", "uart=rx-data"), func(int) bool { return true })
	for _, second := range cleanSeconds(r, "slow") {
		if word := hexBytes(t, words[second]); len(word) != 4 || binary.LittleEndian.Uint32(word) != uint32(second+2_082_844_800) {
			t.Errorf("in second %d sigrok reads the word % X", second, word)
		}
	}

	frames := pulsesOn(r, "b")
	for _, second := range cleanSeconds(r, "b") {
		var bits string
		for _, a := range frames[second] {
			bits += string("01P"[min((a.to.Sub(a.from)-500*time.Microsecond)/(3*time.Millisecond), 2)])
		}
		if !regexp.MustCompile(`^P[01]{8}P([01]{9}P){9}$`).MatchString(bits) {
			t.Fatalf("in second %d sigrok reads the frame %s", second, bits)
		}
		ofDay := field(bits, 80, 1, 2, 4, 8, 16, 32, 64, 128, 256, 0, 512, 1024, 2048, 4096, 8192, 16384, 32768, 65536)
		if namedTime(bits).Unix() != second || int64(ofDay) != second%86400 || strings.Count(bits[:76], "1")%2 != 0 {
			t.Errorf("the frame of %v is %s", time.Unix(second, 0).UTC(), bits)
		}
	}

	checkTriggers(r, "camera", 120, time.Millisecond)

	// A split packet lies wholly in the second that it names.
	packets := bySecond(sigrok(r, "uart:rx=harp:baudrate=100000", "uart=rx-data"), func(int) bool { return true })
	for _, row := range r.rows("edges.csv") {
		late, _ := time.ParseDuration(row["lateness_us"] + "us")
		if second := int64(number(t, row["second"])) - 1; row["edge"] == "harp_last_byte" && row["outcome"] == "sent" && late < 500*time.Microsecond {
			p := packets[second]
			if len(p) < 6 {
				t.Fatalf("in second %d sigrok reads %v", second, p)
			}
			p = p[len(p)-6:]
			if binary.LittleEndian.Uint32(hexBytes(t, p)[2:]) != uint32(second+2_082_844_800) || p[4].from.Nanosecond() > 100e6 || p[5].from.Nanosecond() < 999_328_000 {
				t.Errorf("in second %d sigrok reads %v", second, p)
			}
		}
	}
}

// checkTriggers works out each trigger's time from the trigger log, as its manual says, and holds that against sigrok's.
func checkTriggers(r *rig, wire string, rate int64, width time.Duration) {
	t := r.t
	var first, last int64
	missed, logged := map[int64]bool{}, map[int64]time.Time{}
	for _, row := range r.rows("triggers_*.csv") {
		place := int64(number(t, row["second"]))*rate + int64(number(t, row["index"]))
		at, err := time.ParseDuration(row["time"] + "s")
		must(t, err)
		switch row["event"] {
		case "first":
			first = place
		case "last":
			last = place
		case "missed":
			for i := range int64(number(t, row["count"])) {
				missed[place+i] = true
			}
		default:
			logged[place] = time.Unix(0, int64(at))
		}
	}
	edges, n, exact := sigrok(r, "timing:data="+wire, "timing=time"), 0, 0
	for place := first; place <= last; place++ {
		if missed[place] {
			continue
		}
		want, within := time.Unix(place/rate, place%rate*1e9/rate), 35*time.Microsecond
		if at, ok := logged[place]; ok {
			want, within = at, 2*time.Microsecond
		}
		if 2*n >= len(edges) || edges[2*n].from.Sub(want).Abs() > within {
			t.Fatalf("the log puts frame %d at %v, and sigrok reads %v", n, want, edges[min(2*n, len(edges)-1)])
		}
		if (edges[2*n].to.Sub(edges[2*n].from) - width).Abs() < 50*time.Microsecond {
			exact++
		}
		n++
	}
	if len(edges) != 2*n-1 || len(missed) == 0 || exact < n/2 {
		t.Errorf("the log has %d triggers and %d missed; sigrok reads %d, and %d with the right width", n, len(missed), (len(edges)+1)/2, exact)
	}
}

func hexBytes(t *testing.T, annotations []annotation) (bytes []byte) {
	t.Helper()
	for _, a := range annotations {
		b, err := strconv.ParseUint(a.text, 16, 8)
		must(t, err)
		bytes = append(bytes, byte(b))
	}
	return bytes
}

func TestCheckRefusesOutputsThatCannotBeKept(t *testing.T) {
	dir := t.TempDir()
	const camera = "\n[[output]]\nname = \"camera\"\npin = 5\nsignal = \"pulses\"\nrate_hz = 500\n"
	for config, says := range map[string]string{
		camera: "is valid",
		`harp.driver = "gpio"` + camera + `width = "1ms"`: "a width of 128µs or less",
		camera + `width = "1.9ms"`:                        "at most 1.8ms",
		"harp.driver = \"gpio\"\nharp.layout = \"split\"": "UART",
	} {
		must(t, os.WriteFile(dir+"/rig.toml", []byte(config), 0o644))
		if out, code := run(t, dir, "rigclockd", "--check", "--config", "rig.toml"); !strings.Contains(out, says) || (code == 0) != (says == "is valid") {
			t.Errorf("%s\ngives exit status %d and %s", config, code, out)
		}
	}
}
