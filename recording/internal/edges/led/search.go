package led

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"maps"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/shutter"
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

// Search looks through a coarse copy of a video for the part of the picture that
// shows the timecode most strongly. It holds one window of frames.
type Search struct {
	// Columns and Rows are the size of the coarse picture, of which Add wants one in every Step.
	Columns, Rows, Step int

	width, height int
	pixels        []byte // frame after frame
	times         []float64
	want          Want
}

// NewSearch starts a search in pictures of the given size.
func NewSearch(width, height int, want Want) *Search {
	cell := max(1, math.Sqrt(float64(width)*float64(height)/mostCells))
	w := &Search{
		Columns: max(1, int(float64(width)/cell)), Rows: max(1, int(float64(height)/cell)), Step: max(1, int(min(want.Rate, 1e6)/searchRate)),
		width: width, height: height, want: want,
	}
	w.want.Rate /= float64(w.Step)
	w.pixels = make([]byte, 0, w.Columns*w.Rows*windowFrames)
	return w
}

// Add takes the next coarse picture, and looks if that fills the window. It returns
// [ErrNoLED] for as long as more pictures are needed.
func (w *Search) Add(pixels []byte, seconds float64) (image.Rectangle, error) {
	if w.pixels, w.times = append(w.pixels, pixels...), append(w.times, seconds); len(w.times) < windowFrames {
		return image.Rectangle{}, ErrNoLED
	}
	found, err := w.Look()
	const kept = windowFrames / 3
	w.pixels, w.times = slices.Delete(w.pixels, 0, (windowFrames-kept)*len(pixels)), slices.Delete(w.times, 0, windowFrames-kept)
	return found, err
}

// Look returns the LED's place in the full picture, from the frames in the window.
func (w *Search) Look() (image.Rectangle, error) {
	signals := w.signals()
	// Reflections, and a camera's automatic exposure, make fainter copies of the timecode.
	strength := func(cell int) float64 { return signals[cell].Swing * float64(signals[cell].Line.Score) }
	cells := slices.Sorted(maps.Keys(signals))
	if len(cells) == 0 {
		return image.Rectangle{}, ErrNoLED
	}
	best := slices.MaxFunc(cells, func(a, b int) int { return cmp.Compare(strength(a), strength(b)) })
	inPicture := func(r image.Rectangle) image.Rectangle {
		return image.Rect(r.Min.X*w.width/w.Columns, r.Min.Y*w.height/w.Rows, (r.Max.X*w.width+w.Columns-1)/w.Columns, (r.Max.Y*w.height+w.Rows-1)/w.Rows)
	}
	line := signals[best].Line
	slack := 1.5 * line.Second / signals[best].framesPerPulse()
	for _, cell := range cells {
		s, r := signals[cell], w.rectangle(cell)
		if strength(cell) >= strength(best)/2 && !r.In(w.near(best)) && 10*s.Line.Score >= 9*line.Score && !pulses.Agree(line, s.Line, slack) {
			return image.Rectangle{}, fmt.Errorf("two lights blink different timecodes; choose with --roi %s or --roi %s", Format(inPicture(w.rectangle(best))), Format(inPicture(r)))
		}
	}
	return inPicture(w.source(best, signals[best].Edges)), nil
}

// near bounds a patch of light. A wide one would be crossed by the animal, and smeared by a rolling shutter.
func (w *Search) near(cell int) image.Rectangle { return w.rectangle(cell).Inset(-3) }

// source returns the patch around a cell that changes most at the cell's edges. Where the LED
// is often hidden, a faint glow beside it may have been the first to pass for the timecode.
func (w *Search) source(cell int, edges Edges) image.Rectangle {
	cells := w.Columns * w.Rows
	change := func(cell int) float64 {
		sum := 0.0
		for sign, instants := range map[float64][]float64{1: edges.Rises, -1: edges.Falls} {
			for _, at := range instants {
				before, after := max(int(at-0.5), 0), min(int(at+1.5), len(w.times)-1)
				sum += sign * (float64(w.pixels[after*cells+cell]) - float64(w.pixels[before*cells+cell]))
			}
		}
		return sum
	}
	most := change(cell)
	for _, other := range w.cellsIn(w.near(cell)) {
		if c := change(other); math.Abs(c) > 2*math.Abs(most) {
			cell, most = other, c
		}
	}
	patch := w.rectangle(cell)
	for _, other := range w.cellsIn(w.near(cell)) {
		if change(other)/most >= 0.5 {
			patch = patch.Union(w.rectangle(other))
		}
	}
	return patch
}

func (w *Search) cellsIn(r image.Rectangle) (cells []int) {
	r = r.Intersect(image.Rect(0, 0, w.Columns, w.Rows))
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			cells = append(cells, y*w.Columns+x)
		}
	}
	return cells
}

func (w *Search) rectangle(cell int) image.Rectangle {
	return image.Rect(0, 0, 1, 1).Add(image.Pt(cell%w.Columns, cell/w.Columns))
}

// signals returns the cells that show a timecode.
func (w *Search) signals() map[int]Signal {
	cells, camera := w.Columns*w.Rows, shutter.NewCamera(w.times)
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
func (w *Search) jumps() []int {
	cells := w.Columns * w.Rows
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
