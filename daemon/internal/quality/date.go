package quality

import (
	"os"
	"runtime/debug"
	"time"
)

// sourceDate is before any build of this source. It is all that `go run` and a build without git have.
var sourceDate = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// BuildDate returns a time that has certainly passed. GPS weeks roll over every 19.6 years,
// and a receiver that has missed that gives a steady time in the distant past.
func BuildDate() time.Time {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return sourceDate
	}
	var date time.Time
	for _, setting := range info.Settings {
		if setting.Key == "vcs.time" {
			date, _ = time.Parse(time.RFC3339, setting.Value)
		}
	}
	// A commit that was made by a wrong clock must not keep the program from ever locking.
	if file, err := os.Stat("/proc/self/exe"); err == nil && file.ModTime().Before(date) {
		date = file.ModTime()
	}
	if date = date.Add(-24 * time.Hour); date.After(sourceDate) {
		return date
	}
	return sourceDate
}
