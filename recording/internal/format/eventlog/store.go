package eventlog

import (
	"math"
	"slices"
	"sort"
	"strings"
)

// A log may have tens of millions of rows, so its columns take five to nine bytes a
// row together. They grow by chunks, since a slice that grows is briefly there twice.
const chunk = 1 << 16

// numbers is a column of numbers.
type numbers struct {
	chunks []numberChunk
	n      int
}

// numberChunk has its values as they are or, in half the room, as so many units past a base.
type numberChunk struct {
	values        []float64
	steps         []uint32
	base, perUnit float64
}

func (c *numberChunk) at(i int) float64 {
	if c.steps == nil {
		return c.values[i]
	}
	return (c.base + float64(c.steps[i])) / c.perUnit
}

// pack takes the second form if that gives back every value exactly, as it does for most printed times.
func (c *numberChunk) pack() {
	packed, least := numberChunk{steps: make([]uint32, len(c.values))}, slices.Min(c.values)
	exact := func() bool {
		for i, value := range c.values {
			if packed.steps[i] = uint32(math.Round(value*packed.perUnit) - packed.base); packed.at(i) != value {
				return false
			}
		}
		return true
	}
	for packed.perUnit = 1; packed.perUnit <= 1e9; packed.perUnit *= 10 {
		if packed.base = math.Round(least * packed.perUnit); exact() {
			*c = packed
			return
		}
	}
}

func (c *numbers) add(value float64) {
	if c.n%chunk == 0 {
		if last := len(c.chunks) - 1; last > 0 { // first reads the first as it is
			c.chunks[last].pack()
		}
		c.chunks = append(c.chunks, numberChunk{values: make([]float64, 0, min(c.n, chunk))})
	}
	last := &c.chunks[c.n/chunk]
	last.values = append(last.values, value)
	c.n++
}

func (c *numbers) at(i int) float64 { return c.chunks[i/chunk].at(i % chunk) }

// first returns the first values, up to a chunk of them.
func (c *numbers) first(most int) []float64 {
	if c.n == 0 {
		return nil
	}
	return c.chunks[0].values[:min(most, c.n, chunk)]
}

// words is a column of names, each stored once.
type words struct {
	names  []string
	ids    map[string]int
	chunks []idChunk
	own    map[int]uint8 // of the last chunk
	n      int
	// rare has, for the last rows, the names for which rareName stands.
	rare  texts
	rares int // how many of them are not empty
}

// Past manyNames, a new name with a long number in it is taken to count something, and so
// to be no code of the timecode. All of these have one code, whose name is rareName.
const (
	manyNames = 4096
	rareName  = "…"
)

func (c *words) isRare(name string) bool {
	if len(c.names) < manyNames {
		return false
	}
	digits := 0
	for i := range len(name) {
		if name[i]-'0' < 10 {
			digits++
		}
	}
	return digits >= 4
}

// rareAt returns a row's name if it is a rare one, or "".
func (c *words) rareAt(i int) string {
	if i -= c.n - c.rare.n; i >= 0 {
		return c.rare.at(i)
	}
	return ""
}

// idChunk is narrow for as long as a byte will do to tell its own IDs apart.
type idChunk struct {
	own    []int32
	narrow []uint8 // indexes into own
	wide   []int32
}

func (c *words) add(name string) {
	id, ok := c.ids[name]
	if !ok && c.isRare(name) {
		c.rare.add(name)
		name, c.rares = rareName, c.rares+1
		id, ok = c.ids[name]
	} else if c.rare.n > 0 {
		c.rare.add("")
	}
	if !ok {
		if c.ids == nil {
			c.ids = map[string]int{}
		}
		id, name = len(c.names), strings.Clone(name) // or it would keep its whole line
		c.ids[name], c.names = id, append(c.names, name)
	}
	if c.n%chunk == 0 {
		c.chunks, c.own = append(c.chunks, idChunk{narrow: make([]uint8, 0, min(c.n, chunk))}), map[int]uint8{}
	}
	last := &c.chunks[c.n/chunk]
	index, ok := c.own[id]
	if !ok && len(last.own) <= math.MaxUint8 {
		index, ok = uint8(len(last.own)), true
		c.own[id], last.own = index, append(last.own, int32(id))
	}
	if ok && last.wide == nil {
		last.narrow = append(last.narrow, index)
	} else {
		last.wide = append(last.wide, int32(id))
	}
	c.n++
}

func (c *words) at(i int) int {
	ids, i := &c.chunks[i/chunk], i%chunk
	if i < len(ids.narrow) {
		return int(ids.own[ids.narrow[i]])
	}
	return int(ids.wide[i-len(ids.narrow)])
}

// lines is a column of line numbers, as runs that rise by one step: by 2 if every other line is empty.
type lines struct {
	runs []lineRun
	n    int
}

type lineRun struct{ row, line, step int }

func (r lineRun) at(row int) int { return r.line + (row-r.row)*r.step }

func (c *lines) add(line int) {
	switch last := len(c.runs) - 1; {
	case last >= 0 && c.runs[last].row == c.n-1:
		c.runs[last].step = line - c.runs[last].line
	case last < 0 || c.runs[last].at(c.n) != line:
		c.runs = append(c.runs, lineRun{row: c.n, line: line})
	}
	c.n++
}

func (c *lines) at(i int) int {
	return c.runs[sort.Search(len(c.runs), func(j int) bool { return c.runs[j].row > i })-1].at(i)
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

// Rare implements [Events].
func (l *List) Rare(i int) string { return l.codes.rareAt(i) }

// Line implements [Events].
func (l *List) Line(i int) int { return l.lines.at(i) }
