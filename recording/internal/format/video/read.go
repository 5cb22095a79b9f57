package video

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/led"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

var videoExtensions = []string{".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv", ".mpg", ".mpeg", ".mts", ".m2ts",
	".flv", ".ogv", ".mxf", ".h264", ".264", ".h265", ".hevc", ".mjpeg", ".mjpg", ".mj2", ".y4m", ".nut"}

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "video", Recognise: recognise, Read: read}

func recognise(f format.File) format.Match {
	switch {
	case slices.Contains(videoExtensions, f.Ext):
		return format.ByName
	case f.Ext == ".ts": // also TypeScript's
		return format.Possible
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	f, err := Open(ctx, path)
	if err != nil {
		return nil, err
	}
	frames := max(1, int64(f.Duration.Seconds()*f.Rate))
	want := led.Want{
		PPS: opts.PPS, Normal: opts.Polarity != format.Inverted, Inverted: opts.Polarity != format.Normal, Rate: cmp.Or(f.Rate, 30),
		Progress: func(frame int) { opts.Report(min(int64(frame), frames), frames) },
	}
	if opts.SampleRate != nil {
		want.Rate = *opts.SampleRate
	}
	roi, how, err := videoROI(ctx, f, want, opts.ROI)
	if err != nil {
		return nil, err
	}
	light, err := f.Follow(ctx, roi, want)
	if err != nil {
		return nil, err
	}
	camera := pulses.NewCamera(light.Times)
	signal := led.Read(light.Brightness, camera, want)
	flickers := signal.Line.Score == 0
	if flickers {
		signal = led.Read(led.WithoutFlicker(light.Brightness), camera, want)
	}
	switch {
	case signal.Line.Score > 0:
	case opts.ROI.Empty():
		return nil, format.NoTimecodef("the light at --roi %s blinks as the timecode does in only a part of the video; "+
			"if the camera moved or the LED was covered, cut out that part, and if this is not the LED, give --roi", led.Format(roi))
	default:
		return nil, format.NoTimecodef("the brightness at --roi %s does not blink as the timecode does; the numbers are X,Y,WIDTH,HEIGHT from the top left, "+
			"and without --roi the LED is looked for", led.Format(roi))
	}

	t := &trace.Trace{Format: "video", Units: trace.Frames, Resolution: 1, End: float64(len(light.Times) - 1), Pulses: signal.Pulses()}
	polarity := "normal"
	if signal.Inverted {
		polarity = "inverted"
	}
	t.Findings = []trace.Finding{
		{Name: "LED", Value: fmt.Sprintf("--roi %s (%s), in a picture of %d by %d", led.Format(roi), how, f.Width, f.Height)},
		{Name: "brightness", Value: fmt.Sprintf("%.0f dark and %.0f lit, of 255", signal.Dark, signal.Dark+signal.Swing)},
		{Name: "polarity", Value: polarity},
	}
	if light.Warning != "" {
		t.Warnings = append(t.Warnings, light.Warning)
	}
	if flickers {
		t.Warnings = append(t.Warnings, "the LED flickers, and changes that last a single frame were ignored; check its cable")
	}
	// A few seconds from the middle of the timecode.
	middle := int(signal.Rises[len(signal.Rises)/2]) + 2
	position := setVideoAxis(t, camera, signal, opts)
	for n := range light.Times {
		t.Events = append(t.Events, trace.Event{Position: position(n), Name: pulses.FrameName(n)})
	}
	t.Preview = trace.Preview{Unit: "grey level"}
	const previewSeconds, previewPoints = 12, 1500
	length := int(previewSeconds * pulses.Median(pulses.Intervals(signal.Rises)))
	for n := max(middle-length/2, 0); n < min(middle+length/2, len(light.Times)); n += 1 + length/previewPoints {
		t.Preview.Position, t.Preview.Value = append(t.Preview.Position, position(n)), append(t.Preview.Value, light.Brightness[n])
	}
	// The threshold follows the room's light, so show the one for these seconds.
	if shown := t.Preview.Value; len(shown) > 0 {
		t.Preview.Threshold = (pulses.Quantile(shown, 0.1) + pulses.Quantile(shown, 0.9)) / 2
	}
	lit := 0.0
	if camera != nil {
		lit = camera.Seconds(float64(middle)) - camera.Times[0]
	}
	t.Picture, err = f.Picture(ctx, lit, roi)
	return t, err
}

func videoROI(ctx context.Context, f *File, want led.Want, given image.Rectangle) (roi image.Rectangle, how string, err error) {
	if given != (image.Rectangle{}) {
		if given.Empty() || !given.In(image.Rect(0, 0, f.Width, f.Height)) {
			return roi, "", fmt.Errorf("--roi %s is not within the picture of %d by %d; give X,Y,WIDTH,HEIGHT from the top left", led.Format(given), f.Width, f.Height)
		}
		return given, "given", nil
	}
	if roi, err = f.FindLED(ctx, want); errors.Is(err, led.ErrNoLED) {
		err = format.NoTimecodef("nothing in the picture blinks as the timecode does, which takes 20 s at 8 frames a second or more to see; " +
			"if the LED is small or faint, give --roi X,Y,WIDTH,HEIGHT, and if the video plays slower or faster than life, give --sample-rate")
	}
	return roi, "found", err
}

// setVideoAxis leaves t in frames if they are evenly spaced. If not, frame numbers
// do not measure time and no smooth fit could follow them, so it moves t to the
// seconds of the timestamps. It returns the position of each frame.
func setVideoAxis(t *trace.Trace, camera *pulses.Camera, signal led.Signal, opts format.Options) func(frame int) float64 {
	byNumber := func(frame int) float64 { return float64(frame) }
	if opts.SampleRate != nil {
		t.NominalRate = *opts.SampleRate
	}
	if camera == nil {
		t.Findings = append(t.Findings, trace.Finding{Name: "frame timing", Value: "taken as even, since the timestamps are missing or out of order"})
		return byNumber
	}
	t.Axis.Stamps = camera.Times
	// Recorders often write 25 or 30 whatever the camera ran at.
	truthful := math.Abs(signal.Line.Second-1) < 0.05
	if !truthful {
		t.Findings = append(t.Findings, trace.Finding{Name: "playing speed", Value: fmt.Sprintf("a second of life lasts %.3g s in the file", signal.Line.Second)})
	}
	if camera.Even(0) {
		if truthful && opts.SampleRate == nil {
			n := len(camera.Times) - 1
			t.NominalRate = math.Round(float64(n)/(camera.Times[n]-camera.Times[0])*1e3) / 1e3
		}
		return byNumber
	}

	t.Findings = append(t.Findings, camera.Uneven())
	t.Units, t.NominalRate, t.Start, t.End = trace.Seconds, 0, camera.Times[0], camera.Times[len(camera.Times)-1]
	if truthful {
		t.NominalRate = 1
	}
	intervalAt := func(edge float64) float64 {
		return camera.Seconds(math.Floor(edge)+1) - camera.Seconds(math.Floor(edge))
	}
	var intervals []float64
	for _, edge := range signal.Rises {
		intervals = append(intervals, intervalAt(edge))
	}
	t.Resolution = pulses.Quantile(intervals, 0.9)
	seconds := func(edge float64) float64 {
		// An edge in a long gap is not known well enough even to tell the symbol.
		if math.IsNaN(edge) || intervalAt(edge) > max(0.15*signal.Line.Second, 1.5*t.Resolution) {
			return math.NaN()
		}
		return camera.Seconds(edge)
	}
	for i, p := range t.Pulses {
		t.Pulses[i] = trace.Pulse{On: seconds(p.On), Off: seconds(p.Off)}
	}
	t.Pulses = slices.DeleteFunc(t.Pulses, func(p trace.Pulse) bool { return math.IsNaN(p.On) })
	return func(frame int) float64 { return camera.Times[frame] }
}
