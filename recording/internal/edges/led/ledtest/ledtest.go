// Package ledtest models a camera that films an LED.
package ledtest

import "github.com/rigclock/rigclock/recording/internal/trace"

// Exposed returns the share of an exposure about an instant for which the light is on.
func Exposed(pulses []trace.Pulse, at, exposure float64) (share float64) {
	for _, p := range pulses {
		share += max(min(p.Off, at+exposure/2)-max(p.On, at-exposure/2), 0) / exposure
	}
	return share
}
