package eventlog

import (
	"math"
	"sort"
	"strings"
)

// A log may have tens of millions of rows, so its columns take about nine bytes a row
// together. They grow by chunks, since a slice that grows is briefly there twice.
const chunk = 1 << 16

// numbers is a column of numbers.
type numbers struct {
	chunks [][]float64
	n      int
}

func (c *numbers) add(value float64) {
	if c.n%chunk == 0 {
		c.chunks = append(c.chunks, make([]float64, 0, min(c.n, chunk)))
	}
	c.chunks[c.n/chunk] = append(c.chunks[c.n/chunk], value)
	c.n++
}

func (c *numbers) at(i int) float64 { return c.chunks[i/chunk][i%chunk] }

// first returns the first values, up to a chunk of them.
func (c *numbers) first(most int) []float64 {
	if c.n == 0 {
		return nil
	}
	return c.chunks[0][:min(most, len(c.chunks[0]))]
}

// words is a column of names, each stored once.
type words struct {
	names  []string
	ids    map[string]int
	chunks []idChunk
	n      int
}

// idChunk is narrow for as long as a byte will do.
type idChunk struct {
	narrow []uint8
	wide   []int32
}

func (c *words) add(name string) {
	id, ok := c.ids[name]
	if !ok {
		if c.ids == nil {
			c.ids = map[string]int{}
		}
		id, name = len(c.names), strings.Clone(name) // or it would keep its whole line
		c.ids[name], c.names = id, append(c.names, name)
	}
	if c.n%chunk == 0 {
		c.chunks = append(c.chunks, idChunk{})
	}
	if last := &c.chunks[c.n/chunk]; last.wide == nil && id <= math.MaxUint8 {
		last.narrow = append(last.narrow, uint8(id))
	} else {
		last.wide = append(last.wide, int32(id))
	}
	c.n++
}

func (c *words) at(i int) int {
	ids, i := &c.chunks[i/chunk], i%chunk
	if i < len(ids.narrow) {
		return int(ids.narrow[i])
	}
	return int(ids.wide[i-len(ids.narrow)])
}

// lines is a column of line numbers. It stores those that do not follow the last.
type lines struct {
	jumps   []lineJump
	n, next int
}

type lineJump struct{ row, line int }

func (c *lines) add(line int) {
	if line != c.next || c.n == 0 {
		c.jumps = append(c.jumps, lineJump{c.n, line})
	}
	if c.n, c.next = c.n+1, line; line > 0 {
		c.next++
	}
}

func (c *lines) at(i int) int {
	jump := c.jumps[sort.Search(len(c.jumps), func(j int) bool { return c.jumps[j].row > i })-1]
	if jump.line == 0 {
		return 0
	}
	return jump.line + i - jump.row
}

// List is [Events] that are added one by one.
type List struct {
	times numbers
	codes words
	lines lines
}

// Add records an event. Line 0 is for one that need not be in order.
func (l *List) Add(name string, at float64, line int) {
	l.times.add(at)
	l.codes.add(name)
	l.lines.add(line)
}

// Len implements [Events].
func (l *List) Len() int { return l.times.n }

// At implements [Events].
func (l *List) At(i int) (float64, int) { return l.times.at(i), l.codes.at(i) }

// Name implements [Events].
func (l *List) Name(code int) string { return l.codes.names[code] }

// Line implements [Events].
func (l *List) Line(i int) int { return l.lines.at(i) }
