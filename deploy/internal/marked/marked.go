// Package marked edits a config file so that the edit can be taken back later,
// whatever else has changed in the file since. New lines go into one marked block,
// and a line that is in the way becomes a marked comment.
package marked

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The marks are in users' files, so they can never change.
const (
	begin    = "# BEGIN rigclock setup"
	end      = "# END rigclock setup"
	disabled = "#rigclock# "
	bom      = "\ufeff"
)

// File is a config file taken apart into the user's lines and ours.
type File struct {
	// Lines are the user's, with their line ends, as they were before any was disabled.
	Lines []string
	// Block is ours, without line ends. It stands before Lines[At].
	Block []string
	At    int
	// Rest is a line that stands in the block's place if there is no block, and becomes the user's.
	Rest string

	off    map[int]bool
	prefix string
}

// Parse takes a file apart. An unchanged File gives the same text again.
func Parse(text string) (*File, error) {
	if strings.ContainsRune(text, 0) {
		return nil, errors.New("it is not plain text, perhaps UTF-16: save it as UTF-8")
	}
	if strings.Contains(strings.ReplaceAll(text, "\r\n", "\n"), "\r") {
		return nil, errors.New("it has old Macintosh line ends (CR): save it with Unix line ends (LF)")
	}
	f := &File{At: -1, off: map[int]bool{}}
	if rest, ok := strings.CutPrefix(text, bom); ok {
		f.prefix, text = bom, rest
	}
	number, opened := 0, 0
	for line := range strings.Lines(text) {
		number++
		switch bare := strings.TrimSpace(line); {
		case bare == begin && f.At < 0:
			f.At, opened = len(f.Lines), number
		case bare == end && opened > 0:
			opened = 0
		case bare == begin || bare == end:
			return nil, fmt.Errorf("line %d: %q is out of place: keep one BEGIN line and, after it, one END line", number, bare)
		case opened > 0:
			f.Block = append(f.Block, bare)
		default:
			line, f.off[len(f.Lines)] = strings.CutPrefix(line, disabled)
			f.Lines = append(f.Lines, line)
		}
	}
	if opened > 0 {
		return nil, fmt.Errorf("line %d: %q has no end: add the line %q after the last line that rigclock wrote", opened, begin, end)
	}
	if f.At < 0 {
		f.At = len(f.Lines)
	}
	return f, nil
}

// HasBOM reports whether a byte-order mark stands before Lines[0].
func (f *File) HasBOM() bool { return f.prefix != "" }

// Disable turns Lines[i] into a comment.
func (f *File) Disable(i int) { f.off[i] = true }

// Disabled reports whether Lines[i] has been turned into a comment.
func (f *File) Disabled(i int) bool { return f.off[i] }

// Reset takes back every edit. A new block goes where the old one was.
func (f *File) Reset() {
	f.Block = nil
	clear(f.off)
}

// Insert gives the user a line in the block's place. It is for after Reset.
func (f *File) Insert(line string) {
	f.Lines = slices.Insert(f.Lines, f.At, line+f.newline())
}

// newline is how our lines end: as the user's first one does.
func (f *File) newline() string {
	if len(f.Lines) > 0 && strings.HasSuffix(f.Lines[0], "\r\n") {
		return "\r\n"
	}
	return "\n"
}

// Edited reports whether any of the text is ours.
func (f *File) Edited() bool {
	for _, off := range f.off {
		if off {
			return true
		}
	}
	return len(f.Block) > 0
}

// String puts the file together.
func (f *File) String() string {
	newline := f.newline()
	lines := slices.Clone(f.Lines)
	for i := range lines {
		if f.off[i] {
			lines[i] = disabled + lines[i]
		}
	}
	if len(f.Block) > 0 {
		block := strings.Join(slices.Concat([]string{begin}, f.Block, []string{end, ""}), newline)
		if f.At > 0 && !strings.HasSuffix(lines[f.At-1], "\n") {
			block = newline + block
		}
		lines = slices.Insert(lines, f.At, block)
	} else if f.Rest != "" {
		lines = slices.Insert(lines, f.At, f.Rest+newline)
	}
	return f.prefix + strings.Join(lines, "")
}
