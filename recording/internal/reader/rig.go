package reader

import (
	"math"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Rig returns what the files say about the streams that were recorded with the one at path.
func Rig(path string) trace.Rig {
	if f, err := formatOf(path, Options{}); err == nil && f.Rig != nil {
		return f.Rig(path)
	}
	return trace.Rig{StartSeconds: math.NaN()}
}
