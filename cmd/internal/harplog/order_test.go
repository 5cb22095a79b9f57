package harplog

import (
	"encoding/hex"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/link/harp"
	timecode "github.com/rigclock/rigclock/timecode/harp"
)

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// event returns in hex an event that comes some seconds after start.
func event[T harp.Value](address uint8, seconds float64, values ...T) string {
	m := harp.New(harp.Event, address, values...)
	m.HasTimestamp, m.Timestamp = true, harp.TimestampAt(start.Add(time.Duration(seconds*1e9)), timecode.Epoch1904)
	b, _ := m.AppendBinary(nil)
	return hex.EncodeToString(b)
}

// counted returns events at the given seconds, each with another value.
func counted(seconds ...float64) (messages []string) {
	for i, s := range seconds {
		messages = append(messages, event(32, s, uint16(i)))
	}
	return messages
}

func TestFaultsOfTimeAreToldWithTheirRow(t *testing.T) {
	t.Chdir(t.TempDir())
	chunk := counted(0, 1, 2, 3)
	const synchronised, alone = uint16(3), uint16(1)
	for want, messages := range map[string][]string{
		"row 4, at Harp time 3850070401.000000: time goes back by 1s":                counted(0, 1, 2, 1, 3),
		"row 3, at Harp time 3850070400.999968: time goes back by 32µs":              counted(0, 1, 0.999968),
		"row 3, at Harp time 3850070400.000000: time goes back by 9s":                {event(32, 0, alone), event(32, 9, alone), event(33, 0, alone)},
		"row 5, at Harp time 3850070401.000000: the message repeats an earlier one":  append(chunk[:4:4], chunk[1:]...),
		"row 3, at Harp time 3850070401.000000: the timestamp repeats":               counted(0, 1, 1, 2),
		"row 4, at Harp time 3850070404.000000: time leaps ahead by 2s":              counted(0, 1, 2, 4, 5),
		"row 2, at Harp time 3850135937.000000: time leaps ahead by 18h12m17s":       counted(0, 65537),
		"row 2, at Harp time 10.999968: the device lost its synchronisation":         {event(32, 0, alone), justOn},
		"row 2, at Harp time 3850070401.000000: the heartbeat says that the device":  {event(18, 0, synchronised), event(18, 1, alone), event(18, 2, synchronised)},
		"it starts with 4096 bytes of zeros, where messages may have been lost befo": {strings.Repeat("00", 4096) + chunk[0], chunk[1]},
	} {
		table, warnings, complete := dump(t, timecode.Epoch1904, writeLog(t, "a.bin", messages...))
		expectText(t, warnings, "warning: a.bin: "+want)
		if rows := strings.Count(table, "\n") - 1; rows != len(messages) || !complete {
			t.Errorf("%s: %d rows of %d, complete %v", want, rows, len(messages), complete)
		}
	}
}

func TestOrdinaryLogsGetNoWarning(t *testing.T) {
	t.Chdir(t.TempDir())
	random := rand.New(rand.NewPCG(1, 2))
	var licks, mixed []string
	at := 0.0
	for i := range 3000 {
		if at += 0.12 + 0.04*random.Float64(); i%20 == 0 {
			at += 600 * random.Float64()
		}
		licks = append(licks, event(32, at, uint8(i%2)))
		// A device sends a sample some time after it stamped it.
		mixed = append(mixed, event(32, float64(i)/1000+0.002, uint8(1)), event(44, float64(i)/1000, uint8(1)))
	}
	if _, warnings, _ := dump(t, timecode.Epoch1904, writeLog(t, "a.bin", licks...), writeLog(t, "b.bin", mixed...)); warnings != "" {
		t.Error(warnings)
	}
}

func TestChunksOfOneLogAreFollowedAcrossFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	messages := counted(0, 1, 2, 3, 4)
	writeLog(t, "Patch_32_2026-01-01T00-00-00.bin", messages[:3]...)
	writeLog(t, "Patch_32_2026-01-01T01-00-00.bin", messages[2:]...)
	writeLog(t, "Wheel_32_2026-01-01T00-00-00.bin", messages...)
	_, warnings, _ := dump(t, timecode.Epoch1904, ".")
	expectText(t, warnings, "T01-00-00.bin: row 1, at Harp time 3850070402.000000: the message repeats")
	if strings.Count(warnings, "\n") != 1 {
		t.Error(warnings)
	}
}
