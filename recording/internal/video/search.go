package video

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"maps"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
)

// The search looks at a coarse copy of the video, a window at a time.
const (
	mostCells    = 160 * 120
	searchRate   = 25.0 // frames a second that are enough
	windowFrames = 1200
	leastJumps   = 24 // two for each edge of six pulses
)

// ErrNoLED says that nothing in the picture blinks as a timecode does.
var ErrNoLED = errors.New("no LED")

// window is a stretch of the coarse video.
type window struct {
	columns, rows int
	pixels        []byte // frame after frame
	times         []float64
	want          Want
}

// FindLED returns the part of the picture that shows the timecode most strongly. It
// reads no further than it must, so the LED may come on late.
func (f *File) FindLED(ctx context.Context, want Want) (image.Rectangle, error) {
	cell := max(1, math.Sqrt(float64(f.Width)*float64(f.Height)/mostCells))
	w := &window{columns: max(1, int(float64(f.Width)/cell)), rows: max(1, int(float64(f.Height)/cell)), want: want}
	cells, step := w.columns*w.rows, max(1, int(min(want.Rate, 1e6)/searchRate))
	w.want.Rate /= float64(step)
	w.pixels = make([]byte, 0, cells*windowFrames)

	found, failed, frame := image.Rectangle{}, ErrNoLED, 0
	filter := fmt.Sprintf("framestep=%d,scale=%d:%d:flags=area", step, w.columns, w.rows)
	_, err := f.frames(ctx, filter, cells, func(pixels []byte, seconds float64) bool {
		frame += step
		want.Progress(frame)
		if w.pixels, w.times = append(w.pixels, pixels...), append(w.times, seconds); len(w.times) < windowFrames {
			return true
		}
		found, failed = w.search(f)
		const kept = windowFrames / 3
		w.pixels, w.times = slices.Delete(w.pixels, 0, (windowFrames-kept)*cells), slices.Delete(w.times, 0, windowFrames-kept)
		return errors.Is(failed, ErrNoLED)
	})
	if err == nil && errors.Is(failed, ErrNoLED) {
		found, failed = w.search(f)
	}
	return found, cmp.Or(err, failed)
}

func (w *window) search(f *File) (image.Rectangle, error) {
	signals := w.signals()
	// Reflections, and a camera's automatic exposure, make fainter copies of the timecode.
	strength := func(cell int) float64 { return signals[cell].Swing * float64(signals[cell].Line.Score) }
	cells := slices.Sorted(maps.Keys(signals))
	if len(cells) == 0 {
		return image.Rectangle{}, ErrNoLED
	}
	best := slices.MaxFunc(cells, func(a, b int) int { return cmp.Compare(strength(a), strength(b)) })
	inPicture := func(r image.Rectangle) image.Rectangle {
		return image.Rect(r.Min.X*f.Width/w.columns, r.Min.Y*f.Height/w.rows, (r.Max.X*f.Width+w.columns-1)/w.columns, (r.Max.Y*f.Height+w.rows-1)/w.rows)
	}
	line := signals[best].Line
	slack := 1.5 * line.Second / signals[best].framesPerPulse()
	roi := w.rectangle(best)
	// A wide patch of light would be crossed by the animal, and smeared by a rolling shutter.
	near := roi.Inset(-3)
	for _, cell := range cells {
		s, r := signals[cell], w.rectangle(cell)
		switch {
		case strength(cell) < strength(best)/2:
		case r.In(near):
			if s.Inverted == signals[best].Inverted {
				roi = roi.Union(r)
			}
		case 10*s.Line.Score >= 9*line.Score && !pulses.Agree(line, s.Line, slack):
			return roi, fmt.Errorf("two lights blink different timecodes; choose with --roi %s or --roi %s", Format(inPicture(w.rectangle(best))), Format(inPicture(r)))
		}
	}
	return inPicture(roi), nil
}

func (w *window) rectangle(cell int) image.Rectangle {
	return image.Rect(0, 0, 1, 1).Add(image.Pt(cell%w.columns, cell/w.columns))
}

// signals returns the cells that show a timecode.
func (w *window) signals() map[int]Signal {
	cells, camera := w.columns*w.rows, pulses.NewCamera(w.times)
	jumps := w.jumps()
	signals := map[int]Signal{}
	brightness := make([]float64, len(w.times))
	for cell := range cells {
		if jumps[cell] < leastJumps {
			continue
		}
		for frame := range brightness {
			brightness[frame] = float64(w.pixels[frame*cells+cell])
		}
		if s := Read(brightness, camera, w.want); s.Line.Score > 0 {
			signals[cell] = s
		}
	}
	return signals
}

// jumps counts for each cell the changes that stand out from its noise. It spares
// most cells the closer look.
func (w *window) jumps() []int {
	cells := w.columns * w.rows
	sums, jumps := make([]int, cells), make([]int, cells)
	each := func(apart int, visit func(cell, change int)) {
		for frame := apart; frame < len(w.times); frame++ {
			before := w.pixels[(frame-apart)*cells:]
			for cell, p := range w.pixels[frame*cells : (frame+1)*cells] {
				visit(cell, int(max(p, before[cell])-min(p, before[cell])))
			}
		}
	}
	each(1, func(cell, change int) { sums[cell] += change })
	for cell, sum := range sums {
		sums[cell] = max(leastSwing, 3*sum/max(len(w.times), 1))
	}
	// Two frames apart, since a change may be spread over two.
	each(2, func(cell, change int) {
		if change >= sums[cell] {
			jumps[cell]++
		}
	})
	return jumps
}

// Format returns a rectangle as --roi takes it.
func Format(r image.Rectangle) string {
	return fmt.Sprintf("%d,%d,%d,%d", r.Min.X, r.Min.Y, r.Dx(), r.Dy())
}
