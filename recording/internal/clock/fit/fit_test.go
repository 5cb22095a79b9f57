package fit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

const sample = 1.0 / 30000

// recorded returns the rising edges of some seconds, rounded to samples.
func recorded(seconds int, truth func(second float64) float64) (edges []Edge) {
	for s := range seconds {
		edges = append(edges, Edge{Index: s, Second: int64(s), Time: (math.Ceil(truth(float64(s))/sample) - 0.5) * sample})
	}
	return edges
}

func drifting(second float64) float64 { return 0.3217 + second*(1+17.3e-6) }

// describe gives the first and last second of each part, and its number of edges.
func describe(parts [][]Edge) string {
	var words []string
	for _, part := range parts {
		words = append(words, fmt.Sprintf("%d-%d/%d", part[0].Second, part[len(part)-1].Second, len(part)))
	}
	return strings.Join(words, " ")
}

func TestRuns(t *testing.T) {
	for want, times := range map[string][]float64{
		"0-5/6":           {0, 1, 2.1, 3, 4, 5},                     // a late edge keeps its second
		"0-4/5":           {0, 1, 1.4, 2, 2.7, 3, 4},                // strays have none
		"0-12/5":          {0, 1, 2, 11, 12},                        // a short silence is bridged
		"0-23/8":          {0, 1, 2, 3, 20, 21, 22, 23},             // and so is a long one
		"0-3/4 700-703/4": {0, 1, 2, 3, 700, 701, 702, 703},         // up to ten minutes
		"0-3/4 4-7/4":     {0, 1, 2, 3, 3.6, 4.6, 5.6, 6.6},         // 0.4 s were lost
		"":                {0, 0.3, 0.7, 1.55, 2.1, 2.85, 3.4, 5.5}, // noise
	} {
		if got := describe(Runs(times, sample)); got != want {
			t.Errorf("%v: got %q, want %q", times, got, want)
		}
	}
}

func TestSplit(t *testing.T) {
	for name, c := range map[string]struct {
		from, to, samples float64 // these seconds are moved by so many samples
		want              string
	}{
		"steady":          {want: "0-199/200"},
		"a late edge":     {100, 101, 20, "0-199/199"},
		"three in a row":  {100, 103, 20, "0-199/197"},
		"3 samples lost":  {100, 200, -3, "0-99/100 100-199/100"},
		"3 samples extra": {100, 200, 3, "0-99/100 100-199/100"},
		"away and back":   {100, 120, 20, "0-99/100 100-119/20 120-199/80"},
	} {
		run := recorded(200, func(s float64) float64 {
			if s >= c.from && s < c.to {
				return drifting(s) + c.samples*sample
			}
			return drifting(s)
		})
		if got := describe(Split(run, sample)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestSmooth(t *testing.T) {
	for name, c := range map[string]struct {
		truth        func(float64) float64
		worst, bound float64 // the largest error and the median bound, in samples
	}{
		"drifting":      {drifting, 0.1, 0.3},
		"warming up":    {func(s float64) float64 { return drifting(s) + 1e-8*s*s }, 0.2, 0.4},
		"standing":      {func(s float64) float64 { return s + 0.01*sample }, 0.5, 0.7},
		"a sudden bend": {func(s float64) float64 { return drifting(s) + 30e-6*max(s-300.5, 0) }, 1, 0.3},
	} {
		random := rand.New(rand.NewPCG(1, 5))
		part := slices.DeleteFunc(recorded(600, c.truth), func(e Edge) bool { return e.Second%599 != 0 && random.IntN(20) == 0 })
		curve := Smooth(part, sample)
		if len(curve.Time) != 600 || stats.Median(curve.Bound) > c.bound*sample {
			t.Errorf("%s: %d rows, with a median bound of %.2f samples", name, len(curve.Time), stats.Median(curve.Bound)/sample)
		}
		for s, got := range curve.Time {
			if wrong := math.Abs(got - c.truth(float64(s))); !(wrong <= min(curve.Bound[s], c.worst*sample)) {
				t.Errorf("%s: second %d is off by %.2f samples, with a bound of %.2f", name, s, wrong/sample, curve.Bound[s]/sample)
				break
			}
		}
	}
}
