package video

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/led"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

var videoExtensions = []string{".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".mpg", ".mpeg", ".mts", ".m2ts",
	".flv", ".ogv", ".mxf", ".h264", ".264", ".h265", ".hevc", ".mjpeg", ".mjpg", ".mj2", ".y4m", ".nut"}

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "video", Recognise: recognise, Read: read, Member: member, ReadRun: readRun}

func recognise(f format.File) format.Match {
	switch {
	case slices.Contains(videoExtensions, f.Ext):
		return format.ByName
	case isMiniscopeStamps(f.Path):
		return format.Companion
	case f.Ext == ".ts": // also TypeScript's
		return format.Possible
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	if isMiniscopeStamps(path) {
		return nil, errors.New("it has only the timestamps of the videos beside it; name one of those, or their folder")
	}
	f, err := Open(ctx, path)
	if err != nil {
		return nil, err
	}
	p := &piece{File: f}
	err = newRun([]*piece{p}, opts).read(ctx)
	return p.trace, cmp.Or(p.err, err)
}

// readRun leaves out the files that cannot be read, and those of another camera.
func readRun(ctx context.Context, paths []string, opts format.Options) ([]*trace.Trace, error) {
	all := make([]piece, len(paths))
	var pieces []*piece
	for i, path := range paths {
		f, err := Open(ctx, path)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err == nil && (len(pieces) == 0 || f.isLike(pieces[0].File)) {
			all[i].File, pieces = f, append(pieces, &all[i])
		}
	}
	if len(pieces) == 0 {
		return nil, errors.New("none of the videos can be read")
	}
	if err := newRun(pieces, opts).read(ctx); err != nil {
		return nil, err
	}
	traces := make([]*trace.Trace, len(all))
	for i, p := range all {
		traces[i] = p.trace
	}
	return traces, nil
}

// run is the files of one camera, which show the LED in one place.
type run struct {
	pieces []*piece
	opts   format.Options
	want   led.Want
	roi    image.Rectangle
	// brightness is that of the roi in every frame of every piece.
	brightness []float64
}

func newRun(pieces []*piece, opts format.Options) *run {
	want := led.Want{PPS: opts.PPS, Normal: opts.Polarity != format.Inverted, Inverted: opts.Polarity != format.Normal, Rate: cmp.Or(pieces[0].Rate, 30)}
	if opts.SampleRate != nil {
		want.Rate = *opts.SampleRate
	}
	return &run{pieces: pieces, opts: opts, want: want, roi: opts.ROI}
}

// progress returns a function to call after each pass over some frames.
func (r *run) progress() func(frames int) {
	done, total := int64(0), int64(0)
	for _, p := range r.pieces {
		total += max(1, int64(p.statedFrames()))
	}
	return func(frames int) {
		done += int64(frames)
		format.Report(r.opts, min(done, total), total)
	}
}

// read gives each piece its trace, or its error.
func (r *run) read(ctx context.Context) error {
	how, err := r.place(ctx)
	if err != nil {
		return err
	}
	if err := r.follow(ctx); err != nil {
		return err
	}
	if r.opts.Wires {
		r.giveWires()
		return nil
	}
	camera := r.camera()
	signal := led.Read(r.brightness, camera, r.want)
	flickers := signal.Line.Score == 0
	if flickers {
		signal = led.Read(led.WithoutFlicker(r.brightness), camera, r.want)
	}
	switch {
	case signal.Line.Score > 0:
	case r.opts.ROI.Empty():
		return format.NoTimecodef("the light at --roi %s blinks as the timecode does in only a part of the video; "+
			"if the camera moved, cut the video there, and if this is not the LED, give --roi", led.Format(r.roi))
	default:
		return format.NoTimecodef("the brightness at --roi %s does not blink as the timecode does; the numbers are X,Y,WIDTH,HEIGHT from the top left, "+
			"and without --roi the LED is looked for", led.Format(r.roi))
	}
	common := trace.Trace{Findings: r.findings(signal, how)}
	if flickers {
		common.Warnings = []string{"the LED flickers, and changes that last a single frame were ignored; check its cable"}
	}
	if err := r.giveTraces(ctx, common, signal, camera); err != nil {
		return err
	}
	r.useSidecars()
	return nil
}

func (r *run) findings(signal led.Signal, how string) []trace.Finding {
	polarity := "normal"
	if signal.Inverted {
		polarity = "inverted"
	}
	return []trace.Finding{
		{Name: "LED", Value: fmt.Sprintf("--roi %s (%s), in a picture of %d by %d", led.Format(r.roi), how, r.pieces[0].Width, r.pieces[0].Height)},
		{Name: "brightness", Value: fmt.Sprintf("%.0f dark and %.0f lit, of 255", signal.Dark, signal.Dark+signal.Swing)},
		{Name: "polarity", Value: polarity},
	}
}

// place settles the roi, and says how.
func (r *run) place(ctx context.Context) (how string, err error) {
	f := r.pieces[0]
	switch {
	case r.roi == image.Rectangle{} && r.opts.Wires:
		r.roi = image.Rect(0, 0, min(2, f.Width), min(2, f.Height)) // The frames only have to be counted.
		return "", nil
	case r.roi == image.Rectangle{}:
		if r.roi, err = r.findLED(ctx); errors.Is(err, led.ErrNoLED) {
			err = format.NoTimecodef("nothing in the picture blinks as the timecode does, which takes 20 s at 8 frames a second or more to see; " +
				"if the LED is small or faint, give --roi X,Y,WIDTH,HEIGHT, and if the video plays slower or faster than life, give --sample-rate")
		}
		return "found", err
	case r.roi.Empty() || !r.roi.In(image.Rect(0, 0, f.Width, f.Height)):
		return "", fmt.Errorf("--roi %s is not within the picture of %d by %d; give X,Y,WIDTH,HEIGHT from the top left", led.Format(r.roi), f.Width, f.Height)
	}
	return "given", nil
}
