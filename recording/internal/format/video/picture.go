package video

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"strings"
)

// still returns the frame at a time, through any filters, and ffmpeg's log.
func (f *File) still(ctx context.Context, seconds float64, filters ...string) (image.Image, string, error) {
	var seek []string
	if seconds > 0 {
		seek = []string{"-ss", fmt.Sprintf("%.3f", seconds)}
	}
	cmd := f.command(ctx, seek, "-vf", strings.Join(append(filters, "format=rgb24"), ","), "-frames:v", "1", "-c:v", "png", "-f", "image2pipe")
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if ctx.Err() != nil {
		return nil, "", ctx.Err()
	}
	if err != nil || len(out) == 0 {
		var log complaints
		for line := range strings.Lines(stderr.String()) {
			log.note(line)
		}
		return nil, stderr.String(), log.failure(cmp.Or(err, errors.New("it has no frames")))
	}
	picture, err := png.Decode(bytes.NewReader(out))
	return picture, stderr.String(), err
}

// Picture returns a PNG of the frame at a time, with a box around roi.
func (f *File) Picture(ctx context.Context, seconds float64, roi image.Rectangle) ([]byte, error) {
	const side = 640
	zoom := side / float64(max(f.Width, f.Height))
	zoomed := func(n int) int { return int(float64(n)*zoom + 0.5) }
	filter := fmt.Sprintf("scale=%d:%d", max(zoomed(f.Width), 1), max(zoomed(f.Height), 1))
	frame, _, err := f.still(ctx, seconds, filter)
	if err != nil { // Bare streams cannot seek.
		if frame, _, err = f.still(ctx, 0, filter); err != nil {
			return nil, err
		}
	}
	canvas := image.NewRGBA(frame.Bounds())
	draw.Draw(canvas, canvas.Rect, frame, image.Point{}, draw.Src)
	box := image.Rect(zoomed(roi.Min.X), zoomed(roi.Min.Y), zoomed(roi.Max.X), zoomed(roi.Max.Y))
	// Yellow between black shows on any ground.
	for i, shade := range []color.Color{color.Black, yellow, yellow, color.Black} {
		outline(canvas, box.Inset(-1-i), shade)
	}
	var out bytes.Buffer
	err = png.Encode(&out, canvas)
	return out.Bytes(), err
}

var yellow = color.RGBA{R: 255, G: 220, A: 255}

func outline(canvas *image.RGBA, r image.Rectangle, shade color.Color) {
	for x := r.Min.X; x < r.Max.X; x++ {
		canvas.Set(x, r.Min.Y, shade)
		canvas.Set(x, r.Max.Y-1, shade)
	}
	for y := r.Min.Y; y < r.Max.Y; y++ {
		canvas.Set(r.Min.X, y, shade)
		canvas.Set(r.Max.X-1, y, shade)
	}
}
