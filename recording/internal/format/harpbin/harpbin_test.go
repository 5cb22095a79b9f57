package harpbin_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/link/harp"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// The device was switched on 5,000 s before, and has no clock cable.
var code = pulsetest.IRIG(70, 5003.2174, 1.00001)

func message[T harp.Value](kind harp.MessageType, address uint8, at float64, values ...T) string {
	m := harp.New(kind, address, values...)
	m.HasTimestamp, m.Timestamp = true, harp.Timestamp{Seconds: uint32(at), Ticks: uint16((at - float64(uint32(at))) / 32e-6)}
	b, _ := m.AppendBinary(nil)
	return string(b)
}

// digital has the timecode on bit 2, and a poke on bit 0 within each pulse.
func digital() (messages []string) {
	messages = append(messages, message(harp.Read, 32, 5000, uint8(0)))
	for _, p := range code {
		messages = append(messages, message(harp.Event, 32, p.On, uint8(4)))
		if int(p.On)%7 == 0 {
			messages = append(messages, message(harp.Event, 32, p.On+0.05, uint8(5)), message(harp.Event, 32, p.On+0.1, uint8(4)))
		}
		messages = append(messages, message(harp.Event, 32, p.Off, uint8(0)))
	}
	return messages
}

func analog() (messages []string) {
	for n := range 74 * 250 {
		at, level := 5000+float64(n)/250, int16(n*n%7)
		if slices.ContainsFunc(code, func(p trace.Pulse) bool { return p.On <= at && at < p.Off }) {
			level += 2700
		}
		messages = append(messages, message(harp.Event, 44, at, 12, int16(n/9), level))
	}
	return messages
}

func read(t *testing.T, messages []string) (*trace.Trace, error) {
	t.Helper()
	return reader.Read(t.Context(), pulsetest.File(t, "Behavior_32.bin", strings.Join(messages, "")), reader.Options{})
}

func TestAnInputThatSawTheTimecode(t *testing.T) {
	lines, volts := digital(), analog()
	for name, c := range map[string]struct {
		messages  []string
		tolerance float64
		pokes     int
		warning   string
	}{
		"digital":        {lines, 33e-6, 10, ""},
		"a chunk twice":  {slices.Concat(lines[:60], lines[40:]), 33e-6, 10, "20 messages repeat earlier ones and were left out, the first in row 61"},
		"zeros in front": {append([]string{strings.Repeat("\x00", 16384)}, lines...), 33e-6, 10, "16384 bytes are in no whole message"},
		"starts inside":  {append([]string{lines[0][5:]}, lines...), 33e-6, 10, "8 bytes are in no whole message"},
		"restarted":      {append(lines[:len(lines):len(lines)], message(harp.Event, 32, 3, uint8(1))), 33e-6, 10, "row 162: the time of"},
		"analog":         {volts, 0.0021, 0, ""},
		"analog, twice":  {slices.Concat(volts[:6000], volts[4000:]), 0.0021, 0, "2000 messages repeat"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := read(t, c.messages)
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, code, c.tolerance)
			pokes := 0
			for e := range got.AllEvents() {
				if e.Name == "bit 0 high" && !e.Untimed {
					pokes++
				}
			}
			warnings := strings.Join(got.Warnings, "\n")
			if got.Units != trace.Seconds || pokes != c.pokes || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
				t.Errorf("%d pokes in %s; %q", pokes, got.Units, warnings)
			}
		})
	}
}

func TestALogWithoutTimecodePointsToDump(t *testing.T) {
	if _, err := read(t, digital()[:4]); !strings.Contains(fmt.Sprint(err), "no timecode found") || !strings.Contains(fmt.Sprint(err), "rigclock harp dump") {
		t.Error(err)
	}
}
