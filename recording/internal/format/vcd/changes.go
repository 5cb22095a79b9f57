package vcd

import (
	"bytes"
	"context"
	"fmt"
	"strconv"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format/capture"
)

// Scan reads the value changes into the wires.
func (f *File) Scan(ctx context.Context) error {
	s := scan{File: f}
	for count := 0; ; count++ {
		if count%65536 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		word := f.token()
		if word == nil {
			break
		}
		if err := s.read(word); err != nil {
			if f.text.Ended() || f.text.Err() != nil {
				return err
			}
			f.Warnings = append(f.Warnings, fmt.Sprintf("line %d, the last, is cut off and was left out", f.text.Line()))
			break
		}
	}
	return f.text.Err()
}

type scan struct {
	*File
	ticks   uint64
	started bool
	bits    []byte
}

func (s *scan) read(word []byte) error {
	switch word[0] {
	case '#':
		return s.readTime(word)
	case '$':
		if bytes.EqualFold(word, []byte("$comment")) {
			words, err := s.untilEnd()
			s.readComment(words)
			return err
		}
		return nil // $dumpvars and its like only bracket ordinary changes.
	case '0', '1', 'x', 'X', 'z', 'Z':
		if wires, ok := s.byID[string(word[1:])]; ok {
			s.change(wires, word[:1])
			return nil
		}
	case 'b', 'B', 'r', 'R', 's', 'S':
		if word[len(word)-1] == ':' {
			break
		}
		s.bits = append(s.bits[:0], word[1:]...)
		word = s.token()
		if wires, ok := s.byID[string(word)]; ok && len(s.bits) > 0 {
			s.change(wires, s.bits)
			return nil
		}
	}
	// sigrok-cli prints analog samples, as "A0: 1.25 V", into its own output.
	if bytes.HasSuffix(word, []byte(":")) || string(word) == "META" || bytes.HasPrefix(word, []byte("FRAME-")) {
		s.rest = nil
		return nil
	}
	return s.text.Errorf("%s is neither a time nor a change of a declared wire; the file is damaged here, so export it again", textfile.Quote(string(word)))
}

func (s *scan) readTime(word []byte) error {
	ticks, err := strconv.ParseUint(string(word[1:]), 10, 64)
	if err != nil {
		return s.text.Errorf("%s is not a time; the file is damaged here, so export it again", textfile.Quote(string(word)))
	}
	if ticks < s.ticks {
		return s.text.Errorf("time runs backwards, from #%d to #%d; if two captures were joined, split the file here", s.ticks, ticks)
	}
	s.ticks, s.End = ticks, float64(ticks)/s.TicksPerSecond
	if !s.started {
		s.started, s.Start = true, s.End
	}
	return nil
}

// change sets wires from bits, of which the last is bit 0. Leading zeros may be left out.
func (s *scan) change(wires []*capture.Wire, bits []byte) {
	for i, w := range wires {
		value := bits[max(len(bits)-1-i, 0)]
		if i >= len(bits) && value == '1' {
			value = '0'
		}
		w.Set(value, s.End)
	}
}
