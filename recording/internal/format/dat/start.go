package dat

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/stats"
)

const (
	// A header shows within its first leadBytes. Beyond leadRows, an odd sample alone is no sign of one.
	leadRows, leadBytes = 4, 256
	// calmRows of ordinary samples end whatever a file starts with.
	calmRows = 16
	// mostPadding is the most bytes that may follow a number which states a file's length.
	mostPadding = 4096
)

// binaryHeader refuses a file that starts with numbers which are no samples, and warns
// where that is in doubt. line is the timecode, as far as it is known.
func binaryHeader(s *sampled.File, f *samples.File, line *scan.Result) error {
	start := make([]float64, max(2*calmRows, 4096/f.Channels)*f.Channels)
	if f.Rows < 4*int64(len(start)/f.Channels) {
		return nil
	}
	file, err := format.Inspect(s.Path)
	if err != nil {
		return err
	}
	if err := f.Block(start, 0); err != nil {
		return err
	}
	usual, err := lookElsewhere(f, line)
	if err != nil {
		return err
	}
	odd, size := usual.oddities(start, f.Type), f.Type.Bits()/8
	early := len(odd) > 0 && odd[0] < leadRows*f.Channels
	var doubt string
	switch padded := usual.noisy() && longestPadding(start[:2*calmRows*f.Channels]) >= max(16, 2*f.Channels); {
	case slices.ContainsFunc(odd, func(i int) bool { return describes(file, i*size, size, f.Channels, line.Rate) }):
		return HeaderError("a number that gives its own length or rate")
	case early && odd[len(odd)-1] >= f.Channels && slices.ContainsFunc(odd, func(i int) bool { return start[i] != start[odd[0]] }):
		return HeaderError("values that are unlike the samples after them")
	case padded && longestPadding(start[:4]) < 4:
		return HeaderError("a few values and then padding")
	case padded:
		doubt = "zeros, and is noisy elsewhere"
	case early:
		doubt = "a value that is unlike the samples after it"
	default:
		return nil
	}
	s.Warnings = append(slices.Clip(s.Warnings), fmt.Sprintf("the file starts with %s; if that is a header, every time is off by its length: give that with --header-bytes, or 0 if there is none", doubt))
	return nil
}

// elsewhere is a few rows from each of some places in a file.
type elsewhere struct {
	channels int
	// The steady looks lie anywhere, and the others at the timecode's edges, where it may ring.
	steady, edges [][]float64
	// leaps has, by channel, the size above which a step is no noise.
	leaps map[int]float64
}

func lookElsewhere(f *samples.File, line *scan.Result) (*elsewhere, error) {
	rows := int64(min(max(2048/f.Channels, leadRows+1), 32))
	places := spread(f.Rows/4, f.Rows-rows)
	steady := len(places)
	for _, p := range line.Pulses[:min(len(line.Pulses), 12)] {
		for _, at := range []float64{p.On, p.Off} {
			if at > float64(f.Rows/1000+rows) && at < float64(f.Rows-rows) {
				places = append(places, int64(at)-2)
			}
		}
	}
	f.PrefetchEach(places, rows)
	looks := make([][]float64, len(places))
	for i, row := range places {
		looks[i] = make([]float64, int(rows)*f.Channels)
		if err := f.Block(looks[i], row); err != nil {
			return nil, err
		}
	}
	return &elsewhere{f.Channels, looks[:steady], looks[steady:], map[int]float64{}}, nil
}

func (e *elsewhere) noisy() bool {
	return !slices.ContainsFunc(e.steady, func(look []float64) bool { return longestPadding(look) >= 4 })
}

func (e *elsewhere) leap(channel int) float64 {
	if _, known := e.leaps[channel]; !known {
		largest := make([]float64, len(e.steady))
		for n, look := range e.steady {
			for i := channel + e.channels; i < len(look); i += e.channels {
				largest[n] = max(largest[n], math.Abs(look[i]-look[i-e.channels]))
			}
		}
		e.leaps[channel] = 4 * stats.Quantile(largest, 0.8)
	}
	return e.leaps[channel]
}

// distance returns how far a value is from the nearest that its channel takes elsewhere,
// or 0 if noise explains it. Many recorders start with zeros.
func (e *elsewhere) distance(channel int, v float64) float64 {
	nearest, leap := math.Abs(v), e.leap(channel)
	for _, look := range slices.Concat(e.steady, e.edges) {
		for i := channel; i < len(look); i += e.channels {
			if nearest = min(nearest, math.Abs(look[i]-v)); nearest <= leap {
				return 0
			}
		}
	}
	return nearest
}

// oddities returns the first samples that are far from their channel's values and end
// abruptly. An amplifier or a filter that settles is far from them too, but comes back gently.
func (e *elsewhere) oddities(start []float64, t samples.Type) (odd []int) {
	for i, end := 0, leadBytes/(t.Bits()/8); i < min(end, len(start)-e.channels); i++ {
		v := start[i]
		far := e.distance(i%e.channels, v)
		// An integer that is read as a float is next to nothing.
		if far > 0 && math.Abs(start[i+e.channels]-v) >= 0.75*far || v != 0 && math.Abs(v) < 1e-37 {
			odd = append(odd, i)
		}
		if far > 0 && odd != nil {
			end = max(end, i+calmRows*e.channels)
		}
	}
	return odd
}

// describes reports whether the sample of some size at an offset is part of a number that
// is the file's rate, or its length in bytes, samples or rows.
func describes(f format.File, offset, size, channels int, rate float64) bool {
	isRate := func(v float64) bool { return math.Abs(v-rate) < 0.001*rate }
	for at := max(offset-7, 0); at < offset+size && at < leadBytes && at+8 <= len(f.Head); at++ {
		b := f.Head[at:]
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			numbers := []float64{math.Float64frombits(order.Uint64(b)), float64(order.Uint64(b))}
			if at+4 > offset {
				numbers = append(numbers, float64(math.Float32frombits(order.Uint32(b))), float64(order.Uint32(b)))
			}
			isLength := func(v float64) bool {
				return slices.ContainsFunc([]int{1, size, size * channels}, func(unit int) bool {
					header := float64(f.Size) - v*float64(unit)
					return v == math.Round(v) && (header == 0 || header >= float64(at+4) && header <= mostPadding)
				})
			}
			if slices.ContainsFunc(numbers, isRate) || slices.ContainsFunc(numbers, isLength) {
				return true
			}
		}
	}
	return false
}

// longestPadding returns the longest run of samples whose bits are all clear or all set.
func longestPadding(x []float64) (longest int) {
	run := 0
	for _, v := range x {
		if run++; v != 0 && v != -1 && v != math.MaxUint16 {
			run = 0
		}
		longest = max(longest, run)
	}
	return longest
}
