package eventlog

import "encoding/binary"

// texts is a column of names that hardly repeat, such as "frame 1234567". Each is stored as
// its difference from the one before, and is read from the start of its group.
type texts struct {
	groups []string
	open   []byte // the last group, until it is full
	last   string
	n      int
}

const textsInGroup = 32

func (c *texts) add(text string) {
	shared := 0
	for shared < min(len(text), len(c.last)) && text[shared] == c.last[shared] {
		shared++
	}
	c.open = binary.AppendUvarint(binary.AppendUvarint(c.open, uint64(shared)), uint64(len(text)-shared))
	c.open, c.last = append(c.open, text[shared:]...), text
	if c.n++; c.n%textsInGroup == 0 {
		c.groups, c.open, c.last = append(c.groups, string(c.open)), c.open[:0], ""
	}
}

func (c *texts) at(i int) string {
	group := c.open
	if i/textsInGroup < len(c.groups) {
		group = []byte(c.groups[i/textsInGroup])
	}
	next := func() int {
		value, size := binary.Uvarint(group)
		group = group[size:]
		return int(value)
	}
	var text []byte
	for range i%textsInGroup + 1 {
		shared, own := next(), next()
		text, group = append(text[:shared], group[:own]...), group[own:]
	}
	return string(text)
}
