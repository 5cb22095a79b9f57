package wav

import (
	"bytes"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
)

// Parse returns what a header says of the samples.
func Parse(content []byte) (samples.Layout, float64, error) {
	w, err := parseWAV(bytes.NewReader(content), int64(len(content)))
	return w.layout, w.rate, err
}
