package serialsvc

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/link/harp"
)

func at(second uint32, clock quality.Reading, sending bool) moment {
	return moment{stamp: harp.Timestamp{Seconds: second, Ticks: 0x0605}, clock: clock, sending: sending}
}

var noon = at(0x04030201, locked, true)

func testDevice() *harpDevice {
	return newHarpDevice(HarpDeviceOptions{Version: "2.3.4+git2026.abc"}, noon)
}

// framed adds the length, port, timestamp and checksum of the specification to "type address payload-type payload".
func framed(text, timestamp string) []byte {
	if text == "" {
		return nil
	}
	b := unhex(text)
	if timestamp != "" {
		b[2] |= 0x10
	}
	b = slices.Concat([]byte{b[0], 0, b[1], 0xff, b[2]}, unhex(timestamp), b[3:], []byte{0})
	b[1] = byte(len(b) - 2)
	for _, c := range b[:len(b)-1] {
		b[len(b)-1] += c
	}
	return b
}

func ask(t *testing.T, d *harpDevice, request string, now moment) []byte {
	t.Helper()
	m, _, err := harp.Decode(framed(request, ""))
	if err != nil {
		t.Fatalf("%s: %v", request, err)
	}
	return d.answer(nil, m, now)
}

func converse(t *testing.T, d *harpDevice, now moment, script [][2]string) {
	t.Helper()
	for _, step := range script {
		if got, want := ask(t, d, step[0], now), framed(step[1], "01020304 0506"); !bytes.Equal(got, want) {
			t.Errorf("%s: got % x, want % x", step[0], got, want)
		}
	}
}

func zeros(n int) string { return strings.Repeat("00", n) }

// Each register as Device.md and docs/links/harp.md define it: address, payload type, value.
var contents = []string{
	"00 02 0000", "01 01 00", "02 01 00", "03 01 00", "04 01 01", "05 01 0d", "06 01 02", "07 01 03",
	"08 04 01020304", "09 02 0506", "0a 01 e4", "0b 01 40", "0c 01 726967636c6f636b" + zeros(17), "0d 02 0000",
	"0e 01 92", "0f 01 00", "10 01" + zeros(16), "11 01" + zeros(8), "12 02 0200", "13 01 010d00 020304" + zeros(26),
	"20 01 01", "21 04 02000000", "22 01 01",
}

func TestReadAndDump(t *testing.T) {
	d := testDevice()
	want := framed("02 0a 01 e4", "01020304 0506")
	for _, register := range contents {
		converse(t, d, noon, [][2]string{{"01" + register[:5], "01" + register}})
		want = append(want, framed("01"+register, "01020304 0506")...)
	}
	if got := ask(t, d, "02 0a 01 ec", noon); !bytes.Equal(got, want) {
		t.Errorf("dump:\n% x\nwant:\n% x", got, want)
	}
}

func TestErrorReplies(t *testing.T) {
	converse(t, testDevice(), noon, [][2]string{
		{"01 14 01", "09 14 01"},                   // no such register
		{"02 ff 02 0100", "0a ff 02"},              // nor to write
		{"01 00 01", "09 00 01"},                   // wrong type
		{"02 0a 02 0100", "0a 0a 01 e4"},           // wrong type
		{"02 00 02 3412", "0a 00 02 0000"},         // read-only
		{"02 0a 01", "0a 0a 01 e4"},                // too short
		{"02 0a 01 0101", "0a 0a 01 e4"},           // too long
		{"02 0a 01 02", "0a 0a 01 e4"},             // reserved mode
		{"02 0a 01 0b", "0a 0a 01 e4"},             // speed mode, and so no dump
		{"02 0b 01 02", "0a 0b 01 40"},             // no EEPROM to restore
		{"02 0b 01 04", "0a 0b 01 40"},             // or to save to
		{"02 0b 01 20", "0a 0b 01 40"},             // no boot loader
		{"02 0b 01 40", "0a 0b 01 40"},             // a read-only bit
		{"02 0e 01 40", "02 0e 01 92"},             // the clock stays locked,
		{"02 08 04 00000000", "0a 08 04 01020304"}, // and cannot be set
		{"02 0f 01 07", "02 0f 01 00"},             // or offset
		{"03 0a 01 01", ""},                        // an event is no request
		{"09 00 02", ""},                           // nor is an error
	})
}

func TestMuteAndReset(t *testing.T) {
	converse(t, testDevice(), noon, [][2]string{
		{"02 0a 01 19", ""}, {"01 00 02", ""}, {"01 63 01", ""},
		{"02 0a 01 01", "02 0a 01 01"}, {"01 12 02", "01 12 02 0300"},
		{"02 0b 01 00", "02 0b 01 40"}, {"01 0a 01", "01 0a 01 01"},
		{"02 0b 01 01", "02 0b 01 40"}, {"01 0a 01", "01 0a 01 e4"},
	})
}

func TestNoWriteChangesAnythingButTheMode(t *testing.T) {
	d := testDevice()
	before := ask(t, d, "02 0a 01 08", noon)
	for _, register := range contents {
		for value := range 256 {
			ask(t, d, "02"+register[:5]+strings.Repeat(fmt.Sprintf("%02x", value), len(unhex(register))-2), noon)
			if after := ask(t, d, "02 0a 01 08", noon); !bytes.Equal(after, before) {
				t.Fatalf("writing %#02x to register %s changed the dump", value, register[:2])
			}
		}
	}
}

func TestSynchronisedOnlyWhenTrue(t *testing.T) {
	holdover := quality.Reading{State: quality.Holdover, ErrorBound: 1 << 62}
	for _, c := range []struct {
		now                             moment
		heartbeat, config, state, bound string
	}{
		{at(0x04030201, holdover, true), "0200", "92", "02", "ffffffff"},
		{at(0x04030201, locked, false), "0000", "90", "01", "02000000"},
		{at(0x04030201, quality.Reading{}, true), "0000", "90", "00", "ffffffff"},
	} {
		converse(t, testDevice(), c.now, [][2]string{
			{"01 12 02", "01 12 02" + c.heartbeat}, {"01 0e 01", "01 0e 01" + c.config},
			{"01 20 01", "01 20 01" + c.state}, {"01 21 04", "01 21 04" + c.bound},
		})
	}
}

func TestEvents(t *testing.T) {
	const stamp, wholeSecond = "07000000 0506", "07000000 0000"
	for control, want := range map[string]string{
		"84": "",                  // standby
		"01": "",                  // nothing enabled
		"81": "03 08 04 07000000", // as Bonsai enables it
		"85": "03 12 02 0300",     // the heartbeat comes first
		"15": "03 12 02 0300",     // muting is for replies
	} {
		d := testDevice()
		ask(t, d, "02 0a 01"+control, noon)
		if got := d.tick(d.tick(nil, at(7, locked, true)), at(7, locked, true)); !bytes.Equal(got, framed(want, wholeSecond)) {
			t.Errorf("control %s: got % x, want %s", control, got, want)
		}
		want = "03 20 01 00"
		if control == "84" {
			want = ""
		}
		if got := d.tick(nil, at(7, quality.Reading{}, false)); !bytes.Equal(got, framed(want, stamp)) {
			t.Errorf("control %s, clock lost: got % x, want %s", control, got, want)
		}
	}
}

func TestAnsweringMakesNoGarbage(t *testing.T) {
	d, dump := testDevice(), harp.New[uint8](harp.Write, harp.RegOperationCtrl, harp.CtrlDump)
	var out []byte
	if n := testing.AllocsPerRun(100, func() { out = d.answer(out[:0], dump, noon) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
