//go:build integration && linux

package main

import (
	"encoding/binary"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// annotation is a line of sigrok-cli's output, with its times put on UTC.
type annotation struct {
	from, to time.Time
	text     string
}

func sigrok(r *rig, decoder, show string) (annotations []annotation) {
	r.t.Helper()
	t0, err := strconv.ParseInt(regexp.MustCompile(`t0_unix_ns (\d+)`).FindStringSubmatch(r.read("rig.vcd"))[1], 10, 64)
	must(r.t, err)
	out, err := exec.Command("sigrok-cli", "-I", "vcd:downsample=1000", "-i", r.path("rig.vcd"),
		"-P", decoder, "-A", show, "--protocol-decoder-samplenum").Output()
	must(r.t, err)
	for line := range strings.Lines(string(out)) {
		var from, to int64
		var name, text string
		_, err := fmt.Sscanf(line, "%d-%d %s %s", &from, &to, &name, &text)
		must(r.t, err)
		annotations = append(annotations, annotation{time.Unix(0, t0+from*1000), time.Unix(0, t0+to*1000), text})
	}
	return annotations
}

// harpPackets returns the second that sigrok's UART decoder reads in each packet, and how
// late its last byte started, by the Unix second that the packet comes before.
func harpPackets(r *rig) (seconds map[int64]uint32, lateness map[int64]time.Duration) {
	r.t.Helper()
	packets := map[int64][]byte{}
	seconds, lateness = map[int64]uint32{}, map[int64]time.Duration{}
	for _, a := range sigrok(r, "uart:rx=harp:baudrate=100000", "uart=rx-data") {
		b, err := strconv.ParseUint(a.text, 16, 8)
		must(r.t, err)
		next := a.from.Round(time.Second)
		packets[next.Unix()] = append(packets[next.Unix()], byte(b))
		// The annotation begins after the start bit.
		lateness[next.Unix()] = a.from.Add(-10*time.Microsecond).Sub(next) + 672*time.Microsecond
	}
	for next, p := range packets {
		if len(p) == 6 && p[0] == 0xAA && p[1] == 0xAF {
			seconds[next] = binary.LittleEndian.Uint32(p[2:])
		}
	}
	return seconds, lateness
}

// checkHarp compares every packet that the edge log calls sent with what sigrok reads.
func checkHarp(r *rig, epochOffset int64) (sent int) {
	r.t.Helper()
	seconds, lateness := harpPackets(r)
	for _, row := range r.rows("edges.csv") {
		next := int64(number(r.t, row["second"]))
		_, onWire := lateness[next]
		switch {
		case row["edge"] != "harp_last_byte" || row["outcome"] == "disturbed":
		case row["outcome"] == "header_rule":
			sent++
			fallthrough
		case row["outcome"] != "sent":
			if onWire {
				r.t.Errorf("a packet is on the wire, but the log has %v", row)
			}
		default:
			sent++
			logged, err := time.ParseDuration(row["lateness_us"] + "us")
			must(r.t, err)
			if seconds[next] != uint32(next-1+epochOffset) || (lateness[next]-logged).Abs() > 3*time.Microsecond {
				r.t.Errorf("before %d sigrok reads %d, %v late; the log has %v", next, seconds[next], lateness[next], row)
			}
		}
	}
	return sent
}

// irigFrame returns the symbols that sigrok's timing decoder measures in the minute from start.
func irigFrame(r *rig, wire string, start time.Time) string {
	symbols := []byte(strings.Repeat("?", 60))
	// The intervals between edges are, in turn, a pulse and a gap.
	for i, a := range sigrok(r, "timing:data="+wire, "timing=time") {
		if bit := a.from.Round(time.Second).Sub(start) / time.Second; i%2 == 0 && bit >= 0 && bit < 60 {
			symbols[bit] = "01P"[min((a.to.Sub(a.from)-50*time.Millisecond)/(300*time.Millisecond), 2)]
		}
	}
	return string(symbols)
}

func field(bits string, first int, weights ...int) (sum int) {
	for i, weight := range weights {
		sum += weight * strings.Count(bits[first+i:first+i+1], "1")
	}
	return sum
}

// namedTime reads a frame of IRIG-H or IRIG-B.
func namedTime(bits string) time.Time {
	return time.Date(2000+field(bits, 50, 1, 2, 4, 8, 0, 10, 20, 40, 80), 1, field(bits, 30, 1, 2, 4, 8, 0, 10, 20, 40, 80, 0, 100, 200),
		field(bits, 20, 1, 2, 4, 8, 0, 10, 20), field(bits, 10, 1, 2, 4, 8, 0, 10, 20, 40), field(bits, 1, 1, 2, 4, 8, 0, 10, 20, 40), 0, time.UTC)
}

func TestSigrokReadsTrueUTC(t *testing.T) {
	t.Parallel()
	r := newRig(t, `harp.max_lateness = "32us"`).start()
	// The machine may stall and spoil a frame, and the log then says so.
	var frame map[string]string
	for deadline := time.Now().Add(5 * time.Minute); frame == nil; r.awaitPulses(1) {
		for _, row := range r.frames() {
			if row["pulses_sent"] == "60" && row["pulses_disturbed"] == "0" {
				frame = row
			}
		}
		if time.Now().After(deadline) {
			t.Fatalf("no whole frame in %v", r.frames())
		}
	}
	r.stop()

	start := time.Unix(int64(number(t, frame["encoded_time"])), 0).UTC()
	if age := time.Since(start); age < time.Minute || age > 2*time.Minute || !strings.HasPrefix(frame["sending_start"], frame["encoded_time"]+".0") {
		t.Errorf("at %v the log has %v", time.Now(), frame)
	}
	bits := irigFrame(r, "irig", start)
	if inverted := irigFrame(r, "irig_inverted", start); inverted != bits || !regexp.MustCompile(`^P[01]{8}P([01]{9}P){3}[01]{2}0{7}P[01]{9}P$`).MatchString(bits) {
		t.Fatalf("sigrok reads\n%s and, inverted,\n%s", bits, inverted)
	}
	if named := namedTime(bits); !named.Equal(start) {
		t.Errorf("the frame sent at %v names %v", start, named)
	}
	if sent := checkHarp(r, 2_082_844_800); sent < 5 {
		t.Errorf("only %d Harp packets were sent", sent)
	}
}

func TestSigrokReadsBitBangedHarp(t *testing.T) {
	t.Parallel()
	r := newRig(t, "harp.driver = \"gpio\"\nharp.epoch = \"unix\"").start()
	for deadline := time.Now().Add(4 * time.Minute); time.Now().Before(deadline); {
		if h := r.awaitPulses(1).Harp; h.Sent-h.Disturbed+h.SkippedBy["header_rule"] >= 3 {
			break
		}
	}
	r.stop()
	if sent := checkHarp(r, 0); sent < 3 {
		t.Errorf("only %d packets were sent undisturbed", sent)
	}
}
