package dat

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// A header that is read as samples moves every position, and the timecode cannot show
// that. So whatever is unlike the rest of a file at its very start stops the reading.

// HeaderError returns the error for bare samples that start with something else.
func HeaderError(what string) error {
	return fmt.Errorf("it starts with %s, and a header that is read as samples makes every time wrong; "+
		"if only samples follow the header, give its length with --header-bytes, or 0 if there is none", what)
}

// SkipHeader starts the samples after the header that the user gave. Without one, it
// refuses a file that starts with text.
func SkipHeader(s *sampled.File, opts format.Options) error {
	if n := opts.HeaderBytes; n != nil {
		s.Layout.Offset = *n
		s.Findings = append(s.Findings, trace.Finding{Name: "header", Value: fmt.Sprintf("%d bytes", *n)})
		return nil
	}
	f, err := format.Inspect(s.Path)
	if err != nil {
		return err
	}
	// The width of a character is 2 in UTF-16.
	for width := 1; width <= 2; width++ {
		text := longestText(f.Head, width, 64)
		if text == nil {
			continue
		}
		// Samples of some values are text too, but then they are so elsewhere in the file.
		usual, err := textElsewhere(f, width)
		if err != nil {
			return err
		}
		switch line, _, _ := bytes.Cut(bytes.TrimSpace(text[:min(len(text), 40)]), []byte("\n")); {
		case usual*width < lookBytes && 2*len(text) > 3*usual+8:
			return HeaderError(fmt.Sprintf("the text %q", bytes.TrimSpace(line)))
		case usual*width >= lookBytes && bytes.Count(text, []byte("\n")) > 1 && len(text)*width >= len(f.Head)-3:
			return errors.New("it holds text, not binary samples; if it is a table of events or of values, end its name in .csv")
		}
	}
	return nil
}

// longestText returns the longest run of wordy ASCII that starts in the first bytes of b, or nil.
func longestText(b []byte, width, within int) (longest []byte) {
	// In UTF-16 a character's other byte is 0, and may come first or last.
	isText := func(i int) bool {
		return i+width <= len(b) && (b[i] >= ' ' && b[i] <= '~' || b[i] == '\t' || b[i] == '\n' || b[i] == '\r') && (width == 1 || b[i+1] == 0)
	}
	var run []byte
	for i := 0; i < within; i++ {
		for run = run[:0]; isText(i); i += width {
			run = append(run, b[i])
		}
		if len(run) > len(longest) && wordy(run) {
			longest = slices.Clone(run)
		}
	}
	return longest
}

// wordy reports whether text varies in both its even and its odd places, as the two
// bytes of steady samples do not.
func wordy(text []byte) bool {
	seen := [2]map[byte]bool{{}, {}}
	for i, c := range text {
		seen[i%2][c] = true
	}
	return len(seen[0]) >= 3 && len(seen[1]) >= 3
}

const lookBytes = 2048

// textElsewhere returns the longest run of text in some looks at the later part of a file.
func textElsewhere(f format.File, width int) (longest int, err error) {
	r, err := os.Open(f.Path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = r.Close() }()
	look := make([]byte, lookBytes+1)
	for _, at := range spread(f.Size/2, f.Size-lookBytes) {
		n, _ := r.ReadAt(look, at) // a failure comes up again when the file is read
		longest = max(longest, len(longestText(look[:n], width, n)))
	}
	return longest, nil
}

// spread returns some places between two, which keep step with nothing.
func spread(from, to int64) []int64 {
	places := make([]int64, 24)
	for i := range places {
		places[i] = from + int64(math.Mod(float64(i)*math.Phi, 1)*float64(max(to-from, 0)))
	}
	return places
}

// startRows is how many rows of a file's start are compared with as many elsewhere.
const startRows = 32

// binaryHeader refuses a file whose first rows look like numbers that describe it: the
// timecode's channel leaps about in them as it does nowhere else, or a few values come
// before padding in a file that is noisy elsewhere.
func binaryHeader(f *samples.File, line *scan.Result) error {
	if f.Rows < 4*startRows {
		return nil
	}
	places := spread(f.Rows/4, f.Rows-startRows)
	for _, row := range places {
		f.Prefetch(row, startRows)
	}
	block := make([]float64, startRows*f.Channels)
	var values, leaps []float64
	zeros := 0
	for _, row := range places {
		if err := f.Block(block, row); err != nil {
			return err
		}
		x := column(block, line.Channel)
		steps := pulses.Intervals(x)
		values, leaps, zeros = append(values, x...), append(leaps, max(slices.Max(steps), -slices.Min(steps))), max(zeros, longestZeros(block))
	}
	if err := f.Block(block, 0); err != nil {
		return err
	}
	switch {
	case zeros < 4 && longestZeros(block) >= max(16, 2*f.Channels) && longestZeros(block[:4]) < 4:
		return HeaderError("a few values and then padding")
	case erratic(column(block, line.Channel), 4*stats.Quantile(leaps, 0.8), slices.Min(values), slices.Max(values)):
		return HeaderError("values that are unlike the samples after them")
	}
	return nil
}

// erratic reports whether x leaps up and down from its very start, on a channel whose
// steps are otherwise below usual, and whose values are from low to high.
func erratic(x []float64, usual, low, high float64) bool {
	var sizes []float64
	travel := 0.0
	for i, step := range pulses.Intervals(x) {
		if size := math.Abs(step); size > usual && (i < 4 || sizes != nil) {
			sizes, travel = append(sizes, size), travel+size
		}
	}
	// A brief pulse on another line of a word has one height.
	if len(sizes) < 3 || slices.Min(sizes) == slices.Max(sizes) {
		return false
	}
	// An edge, or a filter that starts from 0, goes mostly one way, and not far beyond the two levels.
	low, high = min(low, 0), max(high, 0)
	net, wild := math.Abs(x[len(x)-1]-x[0]), slices.Max(x) > 2*high-low || slices.Min(x) < 2*low-high
	return travel > 2*net || wild && travel > 1.05*net
}

// column returns one channel of a block of startRows.
func column(block []float64, channel int) []float64 {
	x := make([]float64, startRows)
	for row := range x {
		x[row] = block[row*len(block)/startRows+channel]
	}
	return x
}

func longestZeros(x []float64) (longest int) {
	run := 0
	for _, v := range x {
		if run++; v != 0 {
			run = 0
		}
		longest = max(longest, run)
	}
	return longest
}
