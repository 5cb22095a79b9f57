package openephys

import (
	"math"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// rig finds the other streams of a file's recording. Their sample numbers count from
// each device's own start, so only the files' beginnings are common to them.
func rig(path string) trace.Rig {
	found := trace.Rig{StartSeconds: math.NaN()}
	structure, ok := structureOf(path)
	if !ok {
		return found
	}
	own, err := streamOf(path, structure)
	// Without samples, a stream's first position is that of its first event.
	if err != nil || own.Folder == "" {
		return found
	}
	if c, err := openColumn(own.Folder, own.Rate, numberNames...); err == nil {
		if first, err := c.at(0); err == nil {
			found.StartSeconds, found.StartIsRough = float64(first)/own.Rate, true
		}
		c.close()
	}
	streams, _ := ReadStructure(structure) // streamOf has just read it.
	for _, s := range streams {
		if s.Folder != "" && s.Folder != own.Folder {
			found.Others = append(found.Others, s.DataPath())
		}
	}
	return found
}
