package video

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/led"
	"github.com/rigclock/rigclock/recording/internal/edges/shutter"
)

// findLED returns the part of the picture that shows the timecode most strongly. It
// reads no further than it must, so the LED may come on late.
func (r *run) findLED(ctx context.Context) (image.Rectangle, error) {
	search := led.NewSearch(r.pieces[0].Width, r.pieces[0].Height, r.want)
	filter := fmt.Sprintf("framestep=%d,scale=%d:%d:flags=area", search.Step, search.Columns, search.Rows)
	found, failed, progress := image.Rectangle{}, led.ErrNoLED, r.progress()
	var unread error
	start, latest := 0.0, 0.0
	for _, p := range r.pieces {
		_, err := p.frames(ctx, filter, search.Columns*search.Rows, func(pixels []byte, seconds float64) bool {
			progress(search.Step)
			latest = start + seconds
			found, failed = search.Add(pixels, latest)
			return errors.Is(failed, led.ErrNoLED)
		})
		if ctx.Err() != nil || !errors.Is(failed, led.ErrNoLED) {
			return found, cmp.Or(ctx.Err(), failed)
		}
		start, unread = latest+float64(search.Step)/cmp.Or(p.Rate, r.want.Rate), cmp.Or(unread, err)
	}
	if found, failed = search.Look(); failed != nil {
		failed = cmp.Or(unread, failed)
	}
	return found, failed
}

// follow takes the mean brightness of the roi in every frame. A piece that fails leaves the run.
func (r *run) follow(ctx context.Context) error {
	// Averaging several pixels here keeps fractions of a grey level.
	width, height := min(r.roi.Dx(), 32), min(r.roi.Dy(), 32)
	filter := fmt.Sprintf("crop=%d:%d:%d:%d:exact=1,format=gray,scale=%d:%d:flags=area", r.roi.Dx(), r.roi.Dy(), r.roi.Min.X, r.roi.Min.Y, width, height)
	progress := r.progress()
	var failed error
	for _, p := range r.pieces {
		p.first = len(r.brightness)
		var stamps []float64
		p.damage, p.err = p.frames(ctx, filter, width*height, func(pixels []byte, seconds float64) bool {
			sum := 0
			for _, pixel := range pixels {
				sum += int(pixel)
			}
			r.brightness, stamps = append(r.brightness, float64(sum)/float64(len(pixels))), append(stamps, seconds)
			progress(1)
			return true
		})
		if p.count, p.camera = len(stamps), shutter.NewCamera(stamps); ctx.Err() != nil {
			return ctx.Err()
		} else if p.err != nil {
			r.brightness, failed = r.brightness[:p.first], p.err
		}
	}
	if r.pieces = slices.DeleteFunc(r.pieces, func(p *piece) bool { return p.err != nil }); len(r.pieces) == 0 {
		return failed
	}
	return nil
}

// camera returns the timestamps of the pieces laid end to end, or nil if those of one are of no use.
func (r *run) camera() *shutter.Camera {
	if len(r.pieces) == 1 {
		return r.pieces[0].camera
	}
	times, start, interval := make([]float64, 0, len(r.brightness)), 0.0, 1/r.want.Rate
	for _, p := range r.pieces {
		switch {
		case p.camera != nil:
			interval = p.camera.Interval
			for _, at := range p.camera.Times {
				times = append(times, start+at-p.camera.Times[0])
			}
		case p.count == 1:
			times = append(times, start)
		default:
			return nil
		}
		start = times[len(times)-1] + interval
	}
	return shutter.NewCamera(times)
}
