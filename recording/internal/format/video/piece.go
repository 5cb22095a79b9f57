package video

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/edges/led"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/shutter"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// piece is one file of a run.
type piece struct {
	*File
	first, count int             // its frames among the run's
	camera       *shutter.Camera // nil if its timestamps are missing or out of order
	damage       string

	trace *trace.Trace
	err   error
}

func (f *File) statedFrames() float64 { return f.Duration.Seconds() * f.Rate }

func (f *File) isLike(other *File) bool { return f.Width == other.Width && f.Height == other.Height }

// start gives the piece a trace in frames, with what it shares with the others.
func (p *piece) start(common trace.Trace, rate *float64) *trace.Trace {
	t := &trace.Trace{
		Format: "video", Units: trace.Frames, Resolution: 1, End: float64(p.count - 1), Stream: shutter.FrameEvents(p.count, nil),
		Findings: slices.Clone(common.Findings), Warnings: slices.Clone(common.Warnings),
	}
	if rate != nil {
		t.NominalRate = *rate
	}
	if p.damage != "" {
		t.Warnings = append(t.Warnings, p.damage)
	}
	if p.camera == nil {
		t.Findings = append(t.Findings, trace.Finding{Name: "frame timing", Value: "taken as even, since the timestamps are missing or out of order"})
	} else {
		t.Axis.Stamps = p.camera.Times
		// The sound may last a little longer.
		if seen, stated := p.camera.Times[p.count-1]+p.camera.Interval, p.Duration.Seconds(); stated-seen > 1+3*p.camera.Interval {
			t.Warnings = append(t.Warnings, fmt.Sprintf("the file says that it lasts %.1f s, but its frames end after %.1f s; check that the copy is whole", stated, seen))
		}
	}
	p.trace = t
	return t
}

// own returns the run's pulses that the piece shows, in its frames. An edge between
// two files is in neither, since any time may have passed there.
func (p *piece) own(all []trace.Pulse) (own []trace.Pulse) {
	first, last := float64(p.first), float64(p.first+p.count-1)
	inside := func(edge float64) float64 {
		if edge < first || edge > last {
			return math.NaN()
		}
		return edge - first
	}
	next := sort.Search(len(all), func(i int) bool { return all[i].On >= first })
	for _, pulse := range all[max(next-1, 0):] {
		if pulse.On > last {
			break
		}
		if on, off := inside(pulse.On), inside(pulse.Off); !math.IsNaN(on) || !math.IsNaN(off) {
			own = append(own, trace.Pulse{On: on, Off: off})
		}
	}
	return own
}

// giveWires gives each piece its frames, and the light in the user's roi as a wire.
func (r *run) giveWires() {
	var lit []trace.Pulse
	if !r.opts.ROI.Empty() {
		const longestLevel = 10 // seconds
		lit = led.Signal{Edges: led.FindEdges(r.brightness, int(min(longestLevel*r.want.Rate, float64(len(r.brightness)))))}.Pulses()
	}
	for _, p := range r.pieces {
		if t := p.start(trace.Trace{}, r.opts.SampleRate); lit != nil {
			t.Wires = []trace.Wire{{Name: "the light at " + led.Format(r.roi), Pulses: p.own(lit), Resolution: 1}}
		}
	}
}

// longestHidden, in seconds, is how long a file may show no pulse and still be taken for a piece of the run.
const longestHidden = 120

// giveTraces leaves the traces in frames if these are evenly spaced. If not, frame numbers do
// not measure time and no smooth fit could follow them, so it moves them to the timestamps.
func (r *run) giveTraces(ctx context.Context, common trace.Trace, signal led.Signal, camera *shutter.Camera) error {
	// Recorders often write 25 or 30 whatever the camera ran at.
	truthful := camera != nil && math.Abs(signal.Line.Second-1) < 0.05
	if camera != nil && !truthful {
		common.Findings = append(common.Findings, trace.Finding{Name: "playing speed", Value: fmt.Sprintf("a second of life lasts %.3g s in the file", signal.Line.Second)})
	}
	uneven := camera != nil && slices.ContainsFunc(r.pieces, func(p *piece) bool { return p.camera != nil && !p.camera.Even(0) })
	resolution := 0.0
	if uneven {
		intervals := make([]float64, len(signal.Rises))
		for i, edge := range signal.Rises {
			intervals[i] = intervalAt(camera, edge)
		}
		resolution = stats.Quantile(intervals, 0.9)
	}
	all := signal.Pulses()
	shown := int(signal.Rises[len(signal.Rises)/2]) + 2 // a lit frame from the middle of the timecode
	for _, p := range r.pieces {
		own := p.own(all)
		if len(r.pieces) > 1 && ((uneven && p.camera == nil) || (float64(p.count) > longestHidden*r.want.Rate && pulses.Judge(own, r.want.PPS).Score == 0)) {
			continue // It is read alone: its LED may be elsewhere.
		}
		t := p.start(common, r.opts.SampleRate)
		t.Pulses = own
		if frame := shown - p.first; frame >= 0 && frame < p.count {
			if err := r.illustrate(ctx, p, frame, stats.Median(pulses.Intervals(signal.Rises))); err != nil {
				return err
			}
		}
		if uneven {
			p.moveToStamps(resolution, signal.Line.Second, truthful)
		} else if truthful && r.opts.SampleRate == nil {
			n := len(camera.Times) - 1
			t.NominalRate = math.Round(float64(n)/(camera.Times[n]-camera.Times[0])*1e3) / 1e3
		}
	}
	return nil
}

// illustrate gives a piece a picture of one frame, and the brightness for a few seconds around it.
func (r *run) illustrate(ctx context.Context, p *piece, frame int, framesPerSecond float64) (err error) {
	const seconds, points = 12, 1500
	preview := trace.Preview{Unit: "grey level"}
	length := int(seconds * framesPerSecond)
	for n := max(frame-length/2, 0); n < min(frame+length/2, p.count); n += 1 + length/points {
		preview.Position, preview.Value = append(preview.Position, float64(n)), append(preview.Value, r.brightness[p.first+n])
	}
	// The threshold follows the room's light, so show the one for these seconds.
	preview.Threshold = (stats.Quantile(preview.Value, 0.1) + stats.Quantile(preview.Value, 0.9)) / 2
	at := 0.0
	if p.camera != nil {
		at = p.camera.Times[frame] - p.camera.Times[0]
	}
	p.trace.Preview = preview
	p.trace.Picture, err = p.Picture(ctx, at, r.roi)
	return err
}

// intervalAt returns the time between the two frames around an edge.
func intervalAt(camera *shutter.Camera, edge float64) float64 {
	return camera.Seconds(math.Floor(edge)+1) - camera.Seconds(math.Floor(edge))
}

// moveToStamps puts the trace in the file's seconds, of which so many make a true one.
func (p *piece) moveToStamps(resolution, second float64, truthful bool) {
	t, camera := p.trace, p.camera
	t.Findings, t.Stream = append(t.Findings, camera.Uneven()), shutter.FrameEvents(p.count, camera.Times)
	t.Units, t.NominalRate, t.Resolution, t.Start, t.End = trace.Seconds, 0, resolution, camera.Times[0], camera.Times[p.count-1]
	if truthful {
		t.NominalRate = 1
	}
	seconds := func(edge float64) float64 {
		// An edge in a long gap is not known well enough even to tell the symbol.
		if math.IsNaN(edge) || intervalAt(camera, edge) > max(0.15*second, 1.5*resolution) {
			return math.NaN()
		}
		return camera.Seconds(edge)
	}
	var kept []trace.Pulse
	for _, pulse := range t.Pulses {
		if on := seconds(pulse.On); !math.IsNaN(on) || math.IsNaN(pulse.On) {
			kept = append(kept, trace.Pulse{On: on, Off: seconds(pulse.Off)})
		}
	}
	t.Pulses = kept
	for i, frame := range t.Preview.Position {
		t.Preview.Position[i] = camera.Times[int(frame)]
	}
}
