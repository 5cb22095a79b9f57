package spikeglx

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

// SyncBit is the line of a sync word (SY) that holds the sync input.
const SyncBit = 6

// Channel is one saved channel.
type Channel struct {
	// Name is the kind and the number within the kind: "AP17", "LF0" or "SY0" of a probe,
	// "MN0", "MA0", "XA1" or "XD0" of an NI card, and "XA1", "XD0" or "SY0" of a OneBox.
	Name string
	// Acquired is the channel's index among all that were acquired, saved or not.
	Acquired int
	// Digital is set for a word of 16 lines.
	Digital bool
	// VoltsPerCount converts a stored value to volts at the input, before any gain.
	// It is 0 for a digital word, and where the .meta file does not tell the gain.
	VoltsPerCount float64
}

// stream is how the .meta file of one device is laid out. The keys are those of
// SpikeGLX's own reader, readSGLX.py.
type stream struct {
	name, prefix string
	counts       string   // the key, after "acq" or "sns", of how many there are of each kind
	kinds        []string // in the order stored
	maxInt       float64  // the count at full scale, for old files that do not give it
}

var streams = []stream{
	{"imec", "im", "ApLfSy", []string{"AP", "LF", "SY"}, 512},
	{"nidq", "ni", "MnMaXaDw", []string{"MN", "MA", "XA", "XD"}, 32768},
	{"obx", "ob", "XaDwSy", []string{"XA", "XD", "SY"}, 32768},
}

func (m *Meta) channels(s stream, n int) ([]Channel, error) {
	saved, savedTotal := m.counts("sns"+s.counts, len(s.kinds))
	acquired, acquiredTotal := m.counts("acq"+s.counts, len(s.kinds))
	subset := m.subset(n)
	if savedTotal != n && (subset == nil || subset[n-1] >= acquiredTotal) {
		return nil, fmt.Errorf("nSavedChans is %d, but sns%s is %s; the file was edited or damaged, so restore it from the original",
			n, s.counts, textfile.Quote(m.Value("sns"+s.counts)))
	}
	gain := m.gains()
	fullScale := m.positive(s.prefix+"AiRangeMax") / cmp.Or(m.positive(s.prefix+"MaxInt"), s.maxInt)
	channels := make([]Channel, n)
	for i := range channels {
		c := Channel{Acquired: i}
		if subset != nil {
			c.Acquired = subset[i]
		}
		kind, number := place(acquired, c.Acquired)
		// Tools that drop channels keep the counts of what is saved right, but not always the subset.
		if savedKind, savedNumber := place(saved, i); savedTotal == n && savedKind != kind {
			kind, number = savedKind, savedNumber
		}
		c.Name = s.kinds[kind] + strconv.Itoa(number)
		c.Digital = s.kinds[kind] == "SY" || s.kinds[kind] == "XD"
		if volts := fullScale / gain(s.kinds[kind], number); !c.Digital && volts > 0 && !math.IsInf(volts, 0) {
			c.VoltsPerCount = volts
		}
		channels[i] = c
	}
	return channels, nil
}

// place returns the kind of a channel, or -1, and its number within the kind.
func place(counts []int, index int) (kind, number int) {
	for kind, n := range counts {
		if index < n {
			return kind, index
		}
		index -= n
	}
	return -1, 0
}

// counts reads a list such as "384,0,1". It returns nothing for a bad one.
func (m *Meta) counts(key string, kinds int) (counts []int, total int) {
	for field := range strings.SplitSeq(m.Value(key), ",") {
		n, err := strconv.Atoi(strings.TrimSpace(field))
		if err != nil || n < 0 || n > samples.MaxChannels || len(counts) == kinds {
			return nil, 0
		}
		counts, total = append(counts, n), total+n
	}
	return counts, total
}

// subset reads a list such as "0:383,768". It returns nil unless that names n rising channels.
func (m *Meta) subset(n int) []int {
	text := strings.ToLower(m.Value("snsSaveChanSubset"))
	if text == "all" || text == "*" {
		text = fmt.Sprintf("0:%d", n-1)
	}
	var subset []int
	for part := range strings.SplitSeq(text, ",") {
		from, to, _ := strings.Cut(part, ":")
		first, err1 := strconv.ParseUint(strings.TrimSpace(from), 10, 16)
		last, err2 := strconv.ParseUint(strings.TrimSpace(cmp.Or(to, from)), 10, 16)
		if err1 != nil || err2 != nil || len(subset) > 0 && int(first) <= subset[len(subset)-1] {
			return nil
		}
		for c := first; c <= last; c++ {
			subset = append(subset, int(c))
		}
	}
	if len(subset) != n {
		return nil
	}
	return subset
}

// gains returns a function that gives a channel's gain, or 0 if it is not known.
func (m *Meta) gains() func(kind string, number int) float64 {
	// The table is "(header)(entry)(entry)…", with an entry for each channel.
	table := strings.Split(strings.Trim(m.Value("imroTbl"), "()"), ")(")
	probe := cmp.Or(m.Value("imDatPrb_type"), "0")
	return func(kind string, number int) float64 {
		switch kind {
		case "XA":
			return 1
		case "MN", "MA":
			return m.positive("ni" + kind + "Gain")
		}
		// Both an entry of a 1.0 probe and the header of a UHD probe have the AP gain fourth, and then LF.
		field := func(fields []string) float64 {
			i := 3
			if kind == "LF" {
				i = 4
			}
			if i >= len(fields) {
				return 0
			}
			gain, _ := strconv.ParseFloat(fields[i], 64) // 0, for "not known", if it fails
			return gain
		}
		switch probe {
		case "0", "1020", "1030", "1100", "1120", "1121", "1122", "1123", "1200", "1300":
			if number+1 < len(table) {
				return field(strings.Fields(table[number+1]))
			}
		}
		if gain := m.positive("imChan0" + kind + "Gain"); gain > 0 {
			return gain
		}
		switch probe {
		case "1110":
			return field(strings.Split(table[0], ","))
		case "21", "24":
			return 80
		case "2013":
			return 100
		}
		return 0
	}
}
