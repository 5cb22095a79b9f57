// Package scantest makes sampled timecodes whose every edge is known, for tests.
package scantest

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Wire is a timecode as one sample clock sees it.
type Wire struct {
	Rate   float64 // the true samples a second
	Rows   int
	Pulses []trace.Pulse // those that start inside the recording
}

// A wire's first pulse is firstBit of the frame at start.
var start = time.Date(2026, time.May, 4, 10, 20, 0, 0, time.UTC)

const firstBit = 43

// New returns IRIG-H that starts in mid-frame and between two pulses, on a clock that
// runs 17.3 ppm fast. The sender is ahead by the given time.
func New(rate, seconds float64, ahead time.Duration) Wire {
	w := Wire{Rate: rate * (1 + 17.3e-6), Rows: int(rate * seconds)}
	for s := 0; ; s++ {
		on := (float64(s) + 0.13701) * w.Rate
		if on >= float64(w.Rows) {
			return w
		}
		frame := irig.Encode(start.Add(ahead+time.Duration((s+firstBit)/60)*time.Minute), irig.Status{})
		w.Pulses = append(w.Pulses, trace.Pulse{On: on, Off: on + frame[(s+firstBit)%60].Width().Seconds()*w.Rate})
	}
}

// UTC returns the Unix time of a position on a wire that [New] made with the sender on time.
func (w Wire) UTC(row float64) float64 {
	return float64(start.Unix()+firstBit) + (row-w.Pulses[0].On)/w.Rate
}

// WithWidth returns the wire with pulses of one width, in seconds.
func (w Wire) WithWidth(width float64) Wire {
	out := Wire{Rate: w.Rate, Rows: w.Rows}
	for _, p := range w.Pulses {
		out.Pulses = append(out.Pulses, trace.Pulse{On: p.On, Off: p.On + width*w.Rate})
	}
	return out
}

// Levels returns the samples, with sharp edges.
func (w Wire) Levels(low, high float64) []float64 {
	return w.Shaped(low, high, 0, func(float64) float64 { return 1 })
}

// Shaped returns the samples through a filter whose answer to a unit step at 0 is
// step(samples), which must have settled after reach samples.
func (w Wire) Shaped(low, high, reach float64, step func(float64) float64) []float64 {
	x := make([]float64, w.Rows)
	for _, p := range w.Pulses {
		for i := max(0, int(p.On-reach)); i < min(w.Rows, int(p.Off+reach)+2); i++ {
			for sign, t := range [2]float64{float64(i) - p.On, float64(i) - p.Off} {
				if t >= reach {
					x[i] += float64(1 - 2*sign)
				} else if t > -reach {
					x[i] += float64(1-2*sign) * step(t)
				}
			}
		}
	}
	for i := range x {
		x[i] = low + (high-low)*x[i]
	}
	return x
}

// Noisy adds Gaussian noise to x, and returns it.
func Noisy(x []float64, sigma float64, seed uint64) []float64 {
	random := rand.New(rand.NewPCG(seed, 1))
	for i := range x {
		x[i] += sigma * random.NormFloat64()
	}
	return x
}

// Among returns n channels of noise, with the given ones in their places.
func (w Wire) Among(n int, given map[int][]float64) [][]float64 {
	noise := Noisy(make([]float64, w.Rows+n*101), 50, 99)
	channels := make([][]float64, n)
	for c := range channels {
		if channels[c] = given[c]; channels[c] == nil {
			channels[c] = noise[c*101:][:w.Rows]
		}
	}
	return channels
}

// Int16 interleaves channels as 16-bit samples.
func Int16(channels ...[]float64) []byte {
	out := make([]byte, 0, 2*len(channels)*len(channels[0]))
	for i := range channels[0] {
		for _, x := range channels {
			out = binary.LittleEndian.AppendUint16(out, uint16(int64(math.Round(x[i]))))
		}
	}
	return out
}

// Write writes a file, and the folders above it, and returns its path.
func Write(t testing.TB, folder, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// Check fails unless got is the wire's pulses, with every edge within the given
// samples of the truth. It returns the mean error of the onsets.
func (w Wire) Check(t testing.TB, got []trace.Pulse, within float64) (bias float64) {
	t.Helper()
	if len(got) != len(w.Pulses) {
		t.Fatalf("got %d pulses, want %d; the first are %v", len(got), len(w.Pulses), got[:min(len(got), 5)])
	}
	for i, want := range w.Pulses {
		cutOff := want.Off > float64(w.Rows-1) && math.IsNaN(got[i].Off)
		onOK, offOK := math.Abs(got[i].On-want.On) <= within, math.Abs(got[i].Off-want.Off) <= within
		if !onOK || !offOK && !cutOff {
			t.Fatalf("pulse %d is %.2f, want %.2f to within %g", i, got[i], want, within)
		}
		bias += (got[i].On - want.On) / float64(len(got))
	}
	return bias
}

// Drifting returns a wire of 25 s that moves its edges by a good part of a sample each second.
func Drifting(rate float64) Wire {
	w := New(rate+0.37, 25, 0)
	w.Rows = int(rate * 25)
	return w
}
