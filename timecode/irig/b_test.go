package irig_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/timecode/irig"
)

// Worked out from the bit table of IEEE 1344. The second of the day is 86,398, or 0x1517E.
func TestEncodeB(t *testing.T) {
	frame := irig.EncodeB(time.Date(2028, 12, 31, 23, 59, 58, 0, time.UTC), irig.Control{LeapPending: true, Quality: 6})
	const want = "P00010101P 100101010P 110000100P 011000110P 110000000P 000100100P 100000000P 001101000P 011111101P 000101010P"
	if got := strings.Trim(strings.ReplaceAll(fmt.Sprint(frame), " ", ""), "[]"); got != strings.ReplaceAll(want, " ", "") {
		t.Errorf("got %s", got)
	}
}

func TestQualityWithin(t *testing.T) {
	for bound, want := range map[time.Duration]uint8{
		0: 1, time.Microsecond: 4, 1001: 5, time.Millisecond: 7, 10 * time.Second: 11, 11 * time.Second: irig.QualityFailed,
	} {
		if got := irig.QualityWithin(bound); got != want {
			t.Errorf("within %v is %d, want %d", bound, got, want)
		}
	}
}
