package batch

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording"
)

// slowClockLog is a log of ten words from count on, the first at 0.25 s, and of a lick at 5.5 s.
func slowClockLog(count uint32) []byte {
	text := []byte("time,event\n")
	for second := range uint32(10) {
		level := uint32(1)
		for bit := range 40 {
			// A start bit, eight of data and a stop bit.
			next := (1<<9 | (count+second)>>(bit/10*8)&0xFF<<1) >> (bit % 10) & 1
			if next != level {
				text = fmt.Appendf(text, "%.6f,%s\n", 0.25+float64(second)+float64(bit)/1000, []string{"low", "high"}[next])
			}
			level = next
		}
		if second == 5 {
			text = append(text, "5.500000,lick\n"...)
		}
	}
	return text
}

func TestHarpTimeIsNowhereCalledUTC(t *testing.T) {
	folder := t.TempDir()
	for name, count := range map[string]uint32{"unset.csv": 5000, "unix.csv": uint32(noon.Unix()), "1904.csv": uint32(noon.Unix() + 2_082_844_800)} {
		if err := os.WriteFile(filepath.Join(folder, name), slowClockLog(count), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s, err := Decode(t.Context(), folder, Options{})
	if err != nil || s.Decoded != 3 {
		t.Fatalf("got %+v, %v", s, err)
	}
	if len(s.Overlaps) != 1 || s.Overlaps[0].Names != [2]string{"1904.csv", "unix.csv"} {
		t.Errorf("the overlaps are %v", s.Overlaps)
	}
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	for name, want := range map[string]string{
		"1904.csv.events.csv":   "5.5,lick,1780315205.250000,2026-06-01T12:00:05.250000Z\n",
		"unix.csv.events.csv":   "5.5,lick,1780315205.250000,2026-06-01T12:00:05.250000Z\n",
		"unset.csv.events.csv":  "position,event,unix_time,datetime,harp_time\n5.5,lick,,,5005.250000\n",
		"unset.csv.report.html": "Start (Harp time)",
		filepath.Base(s.Report): "Harp time 5000 s",
	} {
		if text := read(name); !strings.Contains(text, want) || strings.Contains(text, "1970-") || strings.Contains(text, "0001-01") {
			t.Errorf("%s lacks %q, or has a false date", name, want)
		}
	}

	unset := s.Recordings[2].Summary
	if text, _ := json.Marshal(unset); unset.Verdict != recording.Check || unset.HarpTime.Start != 5000 || strings.Contains(string(text), "_utc") {
		t.Errorf("the summary is %s", text)
	}
	table, errTable := recording.LoadClockTable(unset.Input + ".clocktable.npz")
	pulses, errPulses := recording.LoadPulses(unset.Input + ".pulses.npz")
	if errTable != nil || errPulses != nil {
		t.Fatal(errTable, errPulses)
	}
	if !math.IsNaN(table.ToUTC(5.5)) || math.Abs(table.HarpTime().ToUTC(5.5)-5005.25) > 1e-6 || !math.IsNaN(pulses.Pulses[0].UnixTime) {
		t.Errorf("the table gives %v, and the first pulse %v", table.ToUTC(5.5), pulses.Pulses[0].UnixTime)
	}
}
