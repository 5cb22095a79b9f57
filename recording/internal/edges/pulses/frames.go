package pulses

import "github.com/rigclock/rigclock/recording/internal/edges/shutter"

// Camera is [shutter.Camera], until its callers have moved.
type Camera = shutter.Camera

// NewCamera is [shutter.NewCamera], until its callers have moved.
func NewCamera(times []float64) *Camera { return shutter.NewCamera(times) }
