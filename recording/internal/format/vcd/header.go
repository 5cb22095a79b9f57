// Package vcd streams the edges out of a Value Change Dump (IEEE 1364-2005,
// clause 18), as rigclockd, sigrok and other logic analysers write it.
package vcd

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format/capture"
)

// MaxWires is the most bits that a file may declare.
const MaxWires = 4096

// File is a dump whose declarations have been read.
type File struct {
	capture.Capture
	// TicksPerSecond comes from $timescale.
	TicksPerSecond float64
	// Zero is the time of #0 according to rigclockd, or the zero time.
	Zero time.Time

	text *textfile.Reader
	rest []byte                     // of the current line
	byID map[string][]*capture.Wire // least significant bit first; empty for a real number
}

var (
	timescale = regexp.MustCompile(`^(\d{1,9}(?:\.\d+)?)([munpfμ]?)s$`)
	sigrok    = regexp.MustCompile(`^Acquisition with .* at ([\d.]+) ([kMG]?)Hz$`)
	busRange  = regexp.MustCompile(`\s*\[\d+:\d+\]$`)
	prefixes  = map[string]float64{"": 1, "k": 1e3, "M": 1e6, "G": 1e9}
	fractions = map[string]float64{"": 1, "m": 1e3, "u": 1e6, "μ": 1e6, "n": 1e9, "p": 1e12, "f": 1e15}
)

// Open reads the declarations.
func Open(text *textfile.Reader) (*File, error) {
	f := &File{Capture: capture.Capture{Format: "VCD", UnitFrom: "$timescale"}, text: text, byID: map[string][]*capture.Wire{}}
	var scopes []string
	for {
		keyword := strings.ToLower(string(f.token()))
		if keyword == "" {
			return nil, cmp.Or(text.Err(), fmt.Errorf("%s ends before $enddefinitions: it is cut off, or is not a VCD file", text.Name()))
		}
		if keyword[0] != '$' {
			f.rest = nil // sigrok-cli prints "META samplerate: …" into its own output.
			continue
		}
		words, err := f.untilEnd()
		if err != nil {
			return nil, err
		}
		switch keyword {
		case "$comment":
			f.readComment(words)
		case "$timescale":
			err = f.readTimescale(strings.Join(words, ""))
		case "$scope":
			scopes = append(scopes[:min(len(scopes), 64)], strings.Join(words[min(1, len(words)):], " "))
		case "$upscope":
			scopes = scopes[:max(len(scopes)-1, 0)]
		case "$var":
			err = f.readVar(words, scopes)
		case "$enddefinitions":
			if f.TicksPerSecond == 0 {
				return nil, text.Errorf("there is no $timescale; add one above this line, such as $timescale 1 us $end")
			}
			return f, nil
		}
		if err != nil {
			return nil, err
		}
	}
}

var noBreakSpace = []byte("\u00a0")

// token returns the next word, which is valid until the next call, or nothing at the end.
func (f *File) token() []byte {
	for {
		if f.rest = bytes.TrimLeft(f.rest, " \t\x00"); len(f.rest) > 0 {
			end := bytes.IndexAny(f.rest, " \t\x00")
			if end < 0 {
				end = len(f.rest)
			}
			word := f.rest[:end]
			f.rest = f.rest[end:]
			return word
		}
		if !f.text.Next() {
			return nil
		}
		if f.rest = f.text.Bytes(); bytes.Contains(f.rest, noBreakSpace) {
			f.rest = bytes.ReplaceAll(f.rest, noBreakSpace, []byte(" "))
		}
	}
}

// untilEnd returns the first words before the next $end.
func (f *File) untilEnd() (words []string, err error) {
	const most = 64
	line := f.text.Line()
	for word := f.token(); word != nil; word = f.token() {
		if bytes.EqualFold(word, []byte("$end")) {
			return words, nil
		}
		if len(words) < most {
			words = append(words, string(word))
		}
	}
	return nil, cmp.Or(f.text.Err(), f.text.ErrorAt(line, "no $end follows: the file is cut off, or is not a VCD file"))
}

func (f *File) readComment(words []string) {
	if len(words) == 2 && words[0] == "t0_unix_ns" {
		if ns, err := strconv.ParseInt(words[1], 10, 64); err == nil {
			f.Zero = time.Unix(0, ns).UTC()
		}
	}
	if m := sigrok.FindStringSubmatch(strings.Join(words, " ")); m != nil {
		if rate, err := strconv.ParseFloat(m[1], 64); err == nil && rate >= 1 && !math.IsInf(rate*prefixes[m[2]], 0) {
			f.SampleRate = rate * prefixes[m[2]]
		}
	}
}

func (f *File) readTimescale(scale string) error {
	if m := timescale.FindStringSubmatch(textfile.Fold(scale)); m != nil {
		if count, err := strconv.ParseFloat(m[1], 64); err == nil && count >= 1e-9 {
			f.TicksPerSecond, f.Tick = fractions[m[2]]/count, count/fractions[m[2]]
			return nil
		}
	}
	return f.text.Errorf("%s is no timescale; it should be like 1 ns or 10 us", textfile.Quote(scale))
}

func (f *File) readVar(words, scopes []string) error {
	if len(words) < 4 {
		return f.text.Errorf("a $var needs a type, a width, an identifier and a name, and has %s", textfile.Quote(strings.Join(words, " ")))
	}
	kind, id, name := strings.ToLower(words[0]), words[2], strings.Join(words[3:], " ")
	width, err := strconv.Atoi(words[1])
	switch _, alias := f.byID[id]; {
	case err != nil || width < 0:
		return f.text.Errorf("%s is not the width of a wire; export the file again", textfile.Quote(words[1]))
	case alias:
		return nil
	case kind == "real" || kind == "realtime" || kind == "string" || kind == "event":
		width = 0
	}
	if width > MaxWires-len(f.Wires) || len(f.byID) >= MaxWires {
		return f.text.Errorf("the file has more than the limit of %d wires; export only the timecode's", MaxWires)
	}
	f.byID[id] = nil
	for bit := range width {
		w := capture.NewWire(name, strings.Join(scopes, "."))
		if width > 1 {
			w.Name = fmt.Sprintf("%s[%d]", busRange.ReplaceAllString(name, ""), bit)
		}
		f.Wires, f.byID[id] = append(f.Wires, w), append(f.byID[id], w)
	}
	return nil
}
