package sampled

import (
	"testing"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

func TestNoiseBeforeTheTimecodeCastsNoDoubtOnTheCount(t *testing.T) {
	var pulses []trace.Pulse
	for _, on := range []float64{0, 500, 1007, 5000, 6000, 7001, 8001} {
		pulses = append(pulses, trace.Pulse{On: on})
	}
	if step := InStep(pulses, 1000.2); step != 1 {
		t.Errorf("onsets move in steps of %d samples, want 1", step)
	}
}
