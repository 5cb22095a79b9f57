package video

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"

	"github.com/rigclock/rigclock/recording/internal/edges/led"
)

// Light is the brightness of a part of the picture in each frame.
type Light struct {
	Brightness []float64
	// Times are the frames' timestamps in seconds, NaN where there is none.
	Times []float64
	// Warning says if the video is damaged.
	Warning string
}

// Follow returns the mean brightness of roi in every frame.
func (f *File) Follow(ctx context.Context, roi image.Rectangle, want led.Want) (*Light, error) {
	// Averaging several pixels here keeps fractions of a grey level.
	width, height := min(roi.Dx(), 32), min(roi.Dy(), 32)
	filter := fmt.Sprintf("crop=%d:%d:%d:%d:exact=1,format=gray,scale=%d:%d:flags=area", roi.Dx(), roi.Dy(), roi.Min.X, roi.Min.Y, width, height)
	var l Light
	var err error
	l.Warning, err = f.frames(ctx, filter, width*height, func(pixels []byte, seconds float64) bool {
		sum := 0
		for _, p := range pixels {
			sum += int(p)
		}
		l.Brightness, l.Times = append(l.Brightness, float64(sum)/float64(len(pixels))), append(l.Times, seconds)
		want.Progress(len(l.Times))
		return true
	})
	return &l, err
}

// FindLED returns the part of the picture that shows the timecode most strongly. It
// reads no further than it must, so the LED may come on late.
func (f *File) FindLED(ctx context.Context, want led.Want) (image.Rectangle, error) {
	search := led.NewSearch(f.Width, f.Height, want)
	found, failed, frame := image.Rectangle{}, led.ErrNoLED, 0
	filter := fmt.Sprintf("framestep=%d,scale=%d:%d:flags=area", search.Step, search.Columns, search.Rows)
	_, err := f.frames(ctx, filter, search.Columns*search.Rows, func(pixels []byte, seconds float64) bool {
		frame += search.Step
		want.Progress(frame)
		found, failed = search.Add(pixels, seconds)
		return errors.Is(failed, led.ErrNoLED)
	})
	if err == nil && errors.Is(failed, led.ErrNoLED) {
		found, failed = search.Look()
	}
	return found, cmp.Or(err, failed)
}
