// Package textfile is the one place where text is read. It streams lines and
// tables as people, Windows and spreadsheets really save them, and where a file
// can be read in two ways it says so instead of guessing.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"
)

// MaxLine is the length in bytes of the longest line, or quoted row, that is read.
const MaxLine = 1 << 20

// ErrNotText is wrapped by the error for a file that holds binary data.
var ErrNotText = errors.New("not a text file")

// Options settles what a file leaves open. The zero value finds everything out.
type Options struct {
	// Encoding names the code page of a file without a byte-order mark (--encoding).
	Encoding string
	// Separator is ",", ";", "|", "tab", "space" or "none" (--separator).
	Separator string
	// Decimal is "point" or "comma", or the mark itself (--decimal).
	Decimal string
	// KeepBytes leaves bytes of an unknown code page as they are, for text that is only passed on.
	KeepBytes bool
	// Progress, if not nil, is told by a Reader from [Open] how many of the file's bytes it has read.
	Progress func(done, total int64)
}

// Reader reads lines as UTF-8, whatever their encoding and line ends.
//
//	r, err := textfile.Open(path, textfile.Options{})
//	defer r.Close()
//	for r.Next() { use(r.Text()) }
//	return r.Err()
type Reader struct {
	name    string
	opts    Options
	closer  io.Closer
	scanner *bufio.Scanner
	marked  bool
	line    []byte
	number  int
	ended   bool
	guessed int // the first line that was not UTF-8
	err     error
}

// Open opens a text file.
func Open(path string, opts Options) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := NewReader(counted(file, opts.Progress), path, opts)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	r.closer = file
	return r, nil
}

// progressReader reports how much of a file has been read.
type progressReader struct {
	file       *os.File
	report     func(done, total int64)
	done, size int64
}

func counted(file *os.File, report func(done, total int64)) io.Reader {
	info, err := file.Stat()
	if err != nil || report == nil {
		return file
	}
	return &progressReader{file: file, report: report, size: info.Size()}
}

func (r *progressReader) Read(p []byte) (int, error) {
	n, err := r.file.Read(p)
	r.done += int64(n)
	r.report(min(r.done, r.size), r.size)
	return n, err
}

// NewReader reads text from a stream. Messages call it name.
func NewReader(src io.Reader, name string, opts Options) (*Reader, error) {
	decoded, marked, err := decode(src, opts.Encoding)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r := &Reader{name: name, opts: opts, marked: marked, scanner: bufio.NewScanner(decoded)}
	r.scanner.Buffer(make([]byte, 64<<10), MaxLine+len("\r\n"))
	r.scanner.Split(r.split)
	return r, nil
}

// HeadTable returns the table in the first bytes of a file, for recognising its
// format, or nil if they hold none.
func HeadTable(head []byte) *Table {
	lines := Head(head)
	// The bytes may end inside a row, and that inside quotes.
	for cut := range min(3, len(lines)) {
		if r, err := NewReader(strings.NewReader(strings.Join(lines[:len(lines)-cut], "\n")), "", Options{}); err == nil {
			if table, err := NewTable(r); err == nil {
				return table
			}
		}
	}
	return nil
}

// Head returns the lines in the first bytes of a file, for recognising its
// format, or nil if they are not text. The last line may be cut short.
func Head(head []byte) []string {
	r, err := NewReader(bytes.NewReader(head), "", Options{})
	if err != nil {
		return nil
	}
	var lines []string
	for r.Next() {
		lines = append(lines, r.Text())
	}
	return lines
}

func (r *Reader) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, b := range data {
		if b > '\r' || (b != '\n' && b != '\r') {
			continue
		}
		r.ended = true
		switch {
		case b == '\r' && i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case b == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		}
		return i + 1, data[:i], nil
	}
	if atEOF && len(data) > 0 {
		r.ended = false
		return len(data), data, nil
	}
	return 0, nil, nil
}

// Next moves to the next line, empty or not. It returns false at the end and after an error.
func (r *Reader) Next() bool {
	if r.err != nil {
		return false
	}
	ok := r.scanner.Scan()
	if err := r.scanner.Err(); errors.Is(err, bufio.ErrTooLong) || (ok && len(r.scanner.Bytes()) > MaxLine) {
		r.err = r.ErrorAt(r.number+1, "the line is longer than the limit of 1 MiB; check that this is the right file, and that it has line ends")
		return false
	} else if err != nil {
		r.err = fmt.Errorf("reading %s: %w", r.name, err)
		return false
	}
	if !ok {
		return false
	}
	r.number++
	// Files joined with cat keep their marks.
	r.line = bytes.TrimPrefix(r.scanner.Bytes(), utf8Mark)
	if !r.opts.KeepBytes && !utf8.Valid(r.line) {
		r.line = repair(r.line)
		if r.guessed == 0 {
			r.guessed = r.number
		}
	}
	return true
}

// Text returns the line without its line end.
func (r *Reader) Text() string { return string(r.line) }

// Bytes is Text without a copy. It is valid until the next call of Next.
func (r *Reader) Bytes() []byte { return r.line }

// Line returns the number of the line, counted from 1.
func (r *Reader) Line() int { return r.number }

// Ended reports whether the line has a line end. A last line without one may have been cut off.
func (r *Reader) Ended() bool { return r.ended }

// Marked reports whether the file declared itself as Unicode. Excel needs that
// of a CSV file in UTF-8, so a copy should do the same.
func (r *Reader) Marked() bool { return r.marked }

// Name returns what messages call the file.
func (r *Reader) Name() string { return r.name }

// Err returns the error that stopped Next, or nil at the end of the file.
func (r *Reader) Err() error { return r.err }

// Errorf returns an error that names the file and the current line.
func (r *Reader) Errorf(format string, args ...any) error {
	return r.ErrorAt(r.number, format, args...)
}

// ErrorAt returns an error that names the file and the given line.
func (r *Reader) ErrorAt(line int, format string, args ...any) error {
	return fmt.Errorf("%s, line %d: %w", r.name, line, fmt.Errorf(format, args...))
}

// Warnings says what had to be assumed in the lines read so far. It concerns
// letters outside ASCII only, so a caller that keeps no such text may ignore it.
func (r *Reader) Warnings() []string {
	if r.guessed == 0 {
		return nil
	}
	return []string{fmt.Sprintf("line %d is not UTF-8 and was read as Windows-1252; "+
		"if names look wrong, give the code page, as in --encoding shift_jis", r.guessed)}
}

// Close closes the file that Open opened. Nothing was written, so it cannot lose anything.
func (r *Reader) Close() {
	if r.closer != nil {
		_ = r.closer.Close()
	}
}

// Quote returns a user's text, shortened and escaped, for use in a message.
func Quote(text string) string {
	const most = 60
	if len(text) > most {
		text = strings.ToValidUTF8(text[:most], "") + "…"
	}
	return fmt.Sprintf("%q", text)
}
