package harpclock

import (
	"math"

	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/harp"
)

// serialByte is a start bit and what followed it.
type serialByte struct {
	at         float64
	first, end int // its pulses
	value      byte
	framed     bool // its stop bit was high
}

// readBytes reads a line as a UART does, in the middle of each bit.
func readBytes(lows []trace.Pulse, bit float64) (bytes []serialByte) {
	for i := 0; i < len(lows); {
		b := serialByte{at: lows[i].On, first: i, end: i + 1}
		if math.IsNaN(b.at) {
			i++
			continue
		}
		low := func(n int) bool {
			at := b.at + (float64(n)+0.5)*bit
			for b.end < len(lows) && lows[b.end].On <= at {
				b.end++
			}
			// A pulse without an end lasts as far as is known.
			return !(lows[b.end-1].Off <= at)
		}
		if !low(0) {
			i++ // A glitch.
			continue
		}
		for n := range 8 {
			if !low(n + 1) {
				b.value |= 1 << n
			}
		}
		b.framed = !low(9)
		bytes, i = append(bytes, b), b.end
	}
	return bytes
}

// fill copies bytes into a message, and reports whether they make it whole.
func fill(message []byte, bytes []serialByte) bool {
	whole := len(bytes) == len(message)
	for i, b := range bytes[:min(len(bytes), len(message))] {
		message[i], whole = b.value, whole && b.framed
	}
	return whole
}

// slowWords takes each burst of bytes for a word. Its first start bit is on time.
func slowWords(bytes []serialByte, rate float64) (words []Word) {
	for len(bytes) > 0 {
		n := 1
		for n < len(bytes) && bytes[n].at-bytes[0].at < WordSeconds*rate {
			n++
		}
		var word harp.SlowWord
		whole := fill(word[:], bytes[:n])
		words = append(words, Word{At: bytes[0].at, Mark: bytes[0].first, First: bytes[0].first, End: bytes[n-1].end, Count: word.Seconds(), Whole: whole})
		bytes = bytes[n:]
	}
	return words
}

// fastWords finds the packets by their header. The last byte is on time, wherever in
// the second the others are.
func fastWords(bytes []serialByte, rate float64) (words []Word) {
	header := func(i int) bool {
		var p harp.Packet
		fill(p[:], bytes[i:min(i+2, len(bytes))])
		_, ok := p.Seconds()
		return ok
	}
	word := func(first, last serialByte) Word {
		return Word{At: last.at + harp.LastByteLead.Seconds()*rate, Mark: last.first, First: first.first, End: last.end}
	}
	var p harp.Packet
	for i := 0; i < len(bytes); i++ {
		if !header(i) {
			continue
		}
		if words == nil && i > 0 && i < len(p) {
			// The recording began within a packet.
			words = append(words, word(bytes[0], bytes[i-1]))
		}
		n := 2
		for n < len(p) && i+n < len(bytes) && !header(i+n) && bytes[i+n].at-bytes[i].at < rate {
			n++
		}
		if n == len(p) {
			w := word(bytes[i], bytes[i+n-1])
			w.Whole = fill(p[:], bytes[i:i+n])
			// A packet names the second that it ends.
			ended, _ := p.Seconds()
			w.Count = ended + 1
			words = append(words, w)
		}
		i += n - 1
	}
	return words
}
