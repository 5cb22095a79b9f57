// Package capturetest gives the tests of logic analysers' formats a Harp sync clock to capture.
package capturetest

import (
	"encoding/binary"
	"math"
	"testing"

	"github.com/rigclock/rigclock/recording"
)

const (
	// Seconds is the length of the capture.
	Seconds = 6
	// The Unix second unix begins at firstSecond of the capture.
	unix, firstSecond = 1_780_410_217, 0.3137254
)

// Changes returns when the line, which idles high, changes. The bytes and their places are
// those of Harp's specification: the last starts 672 µs before the second that the packet ends.
func Changes() (instants []float64) {
	level := 1
	for second := range Seconds {
		for n, value := range binary.LittleEndian.AppendUint32([]byte{0xAA, 0xAF}, uint32(second)+unix-1+2_082_844_800) {
			start := firstSecond + float64(second) - 672e-6 - float64(5-n)*100e-6
			for i, bits := 0, int(value)<<1|1<<9; i < 10; i++ {
				if bit := bits >> i & 1; bit != level {
					instants, level = append(instants, start+float64(i)*10e-6), bit
				}
			}
		}
	}
	return instants
}

// Check decodes a capture whose times have so many to the second, and fails unless they are right within a tolerance.
func Check(t *testing.T, path string, perSecond, tolerance float64) *recording.Result {
	t.Helper()
	r, err := recording.Decode(t.Context(), path, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, at := range []float64{0.5, 2.25, 4} {
		if off := r.Tables[0].ToUTC(at*perSecond) - unix + firstSecond - at; !(math.Abs(off) <= tolerance) {
			t.Errorf("second %v of the capture is off by %g s", at, off)
		}
	}
	return r
}
