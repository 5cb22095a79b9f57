// Package sigrok reads what sigrok-cli and PulseView save with a value for every sample:
// a session, and CSV without a column of times. Their VCD has a package of its own, and
// their CSV with times is an event log. The layouts are those of src/output in libsigrok.
package sigrok

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"strconv"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/capture"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "sigrok", Recognise: recognise, Read: read}

func isZip(f format.File) bool { return bytes.HasPrefix(f.Head, []byte("PK\x03\x04")) }

func recognise(f format.File) format.Match {
	if f.Ext == ".sr" && isZip(f) || isPlainCSV(f.Head) {
		return format.ByContent
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	f, err := format.Inspect(path)
	if err != nil {
		return nil, err
	}
	if isZip(f) {
		return readSession(ctx, path, opts)
	}
	return readCSV(ctx, path, opts)
}

var rateText = regexp.MustCompile(`^(\d{1,12}(?:\.\d+)?)\pZ*([kMG]?)(?:Hz)?$`)

// newCapture takes the rate as sigrok writes it, such as "24 MHz".
func newCapture(name, rate string, opts format.Options) (*capture.Capture, error) {
	c := &capture.Capture{Format: name, UnitFrom: "rate with --sample-rate"}
	if opts.SampleRate != nil {
		c.SampleRate = *opts.SampleRate
	} else if m := rateText.FindStringSubmatch(rate); m != nil {
		c.SampleRate, _ = strconv.ParseFloat(m[1]+map[string]string{"k": "e3", "M": "e6", "G": "e9"}[m[2]], 64)
	}
	if c.SampleRate == 0 {
		return nil, fmt.Errorf("the capture states its rate as %q; give the analyser's with --sample-rate", rate)
	}
	c.Tick = 1 / c.SampleRate
	return c, nil
}
