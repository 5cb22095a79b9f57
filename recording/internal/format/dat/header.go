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
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// A header that is read as samples moves every position, and the timecode cannot show
// that. So whatever is unlike the rest of a file at its very start stops the reading.

// HeaderError returns the error for bare samples that start with something else.
func HeaderError(what string) error {
	return fmt.Errorf("it starts with %s, and a header that is read as samples makes every time wrong; "+
		"if only samples follow the header, give its length with --header-bytes, or 0 if there is none", what)
}

// CheckHeader is [SkipHeader] for a file whose layout is known, but whose length nothing
// vouches for. It also refuses a header of numbers.
func CheckHeader(s *sampled.File, opts format.Options) error {
	if err := SkipHeader(s, opts); err != nil || opts.HeaderBytes != nil {
		return err
	}
	f, err := samples.Open(s.Path, s.Layout)
	if err != nil {
		return err
	}
	defer f.Close()
	return binaryHeader(s, f, &scan.Result{Rate: s.Request(opts).Rate})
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
		text := longestText(f.Head, width, 64, wordy)
		if text == nil {
			text = longestText(f.Head, width, len(f.Head), prose)
		}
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

// longestText returns the longest run of ASCII that starts in the first bytes of b and passes a test, or nil.
func longestText(b []byte, width, within int, passes func([]byte) bool) (longest []byte) {
	// In UTF-16 a character's other byte is 0, and may come first or last.
	isText := func(i int) bool {
		return i+width <= len(b) && (b[i] >= ' ' && b[i] <= '~' || b[i] == '\t' || b[i] == '\n' || b[i] == '\r') && (width == 1 || b[i+1] == 0)
	}
	var run []byte
	for i := 0; i < within; i++ {
		for run = run[:0]; isText(i); i += width {
			run = append(run, b[i])
		}
		if len(run) > len(longest) && passes(run) {
			longest = slices.Clone(run)
		}
	}
	return longest
}

// wordy reports whether text varies in both its even and its odd places, as the two
// bytes of steady samples do not, or is padded with spaces.
func wordy(text []byte) bool {
	var seen [2][]byte
	for i, c := range text {
		if len(seen[i%2]) < 3 && !slices.Contains(seen[i%2], c) {
			seen[i%2] = append(seen[i%2], c)
		}
	}
	return len(seen[0])+len(seen[1]) == 6 || bytes.Contains(text, []byte("                "))
}

// prose is the stricter test for text further into a header, where chance has more tries.
func prose(text []byte) bool {
	common := 0
	for _, c := range text {
		if c >= 'a' && c <= 'z' || c >= '0' && c <= '9' || c == ' ' {
			common++
		}
	}
	return common >= 18 && 4*common >= 3*len(text) && wordy(text)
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
		longest = max(longest, len(longestText(look[:n], width, n, wordy)))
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
