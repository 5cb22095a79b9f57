package dat

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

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
		if !wordy(text) {
			continue
		}
		// Samples of some values are text too, but then they are so elsewhere in the file.
		usual, err := textElsewhere(f, width)
		if err != nil {
			return err
		}
		switch line, _, _ := bytes.Cut(bytes.TrimSpace(text[:min(len(text), 40)]), []byte("\n")); {
		case 2*len(text) > 3*usual+8:
			return HeaderError(fmt.Sprintf("the text %q", bytes.TrimSpace(line)))
		case usual*width >= lookBytes && bytes.Count(text, []byte("\n")) > 1 && len(text)*width >= len(f.Head)-3:
			return errors.New("it holds text, not binary samples; if it is a table of events or of values, end its name in .csv")
		}
	}
	return nil
}

// longestText returns the longest run of ASCII text that starts in the first bytes of b.
func longestText(b []byte, width, within int) (longest []byte) {
	// A character's other byte is 0, and may come first or last.
	for phase := range width {
		var run []byte
		for i := phase; i+width <= len(b) && (i < within || len(run) > 0); i += width {
			if c := b[i]; c >= ' ' && c <= '~' || c == '\t' || c == '\n' || c == '\r' {
				if width == 1 || b[i+1] == 0 {
					if run = append(run, c); len(run) > len(longest) {
						longest = run
					}
					continue
				}
			}
			run = nil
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
	places := spread(startRows, f.Rows-startRows)
	for _, row := range places {
		f.Prefetch(row, startRows)
	}
	block := make([]float64, startRows*f.Channels)
	var leaps, zeros []float64
	for _, row := range append(places, 0) {
		if err := f.Block(block, row); err != nil {
			return err
		}
		leaps = append(leaps, slices.Max(steps(block, line.Channel, f.Channels)))
		zeros = append(zeros, float64(longestZeros(block)))
	}
	if padding := longestZeros(block); padding >= max(16, 2*f.Channels) && slices.Max(zeros[:len(places)]) < 4 &&
		slices.ContainsFunc(block[:4], func(v float64) bool { return v != 0 }) {
		return HeaderError("a few values and then padding")
	}
	first := steps(block, line.Channel, f.Channels)
	usual := 4 * stats.Quantile(leaps[:len(places)], 0.8)
	var large []float64
	travel := 0.0
	for _, step := range first {
		if step > usual {
			large, travel = append(large, step), travel+step
		}
	}
	// An edge that happens to lie there goes one way, and a brief pulse has one height.
	net := math.Abs(block[len(block)-f.Channels+line.Channel] - block[line.Channel])
	if len(large) >= 3 && slices.Max(first[:4]) > usual && travel > 2*net && slices.Min(large) < 0.8*slices.Max(large) {
		return HeaderError("values that are unlike the samples after them")
	}
	return nil
}

// steps returns the sizes of one channel's changes from row to row.
func steps(block []float64, channel, channels int) (sizes []float64) {
	for i := channel + channels; i < len(block); i += channels {
		sizes = append(sizes, math.Abs(block[i]-block[i-channels]))
	}
	return sizes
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
