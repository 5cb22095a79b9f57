package via

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// leastFrames is the fewest whose count is no accident.
const leastFrames = 20

// Camera is what a video says of its frames.
type Camera struct {
	Frames int
	// Stamps are their timestamps in seconds, or nil. Many recorders write even ones whatever happened.
	Stamps []float64
}

// Exposures says which pulse of a line each frame is.
type Exposures struct {
	Line Line
	// Times has the start of each frame's pulse.
	Times []float64
	// How says, for people, what settled it.
	How string
	// Gaps counts the places where a pulse or two are missing and the timestamps show no such thing.
	Gaps int
}

// MatchFrames finds the line that has a pulse for each frame. The lines were recorded from first to last.
func MatchFrames(camera Camera, lines []Line, first, last float64) (*Exposures, error) {
	if camera.Frames < leastFrames {
		return nil, fmt.Errorf("%d frames are too few to be told by their count", camera.Frames)
	}
	var found []*Exposures
	var why error
	closest, fewer := math.MaxInt, true
	for _, l := range lines {
		pulses := l.exposureStarts(first, last)
		e, err := camera.match(pulses, first, last)
		fewer = fewer && len(pulses) < camera.Frames
		if err == nil {
			e.Line, found = l, append(found, e)
		} else if off := max(len(pulses)-camera.Frames, camera.Frames-len(pulses)); off < closest {
			closest, why = off, fmt.Errorf("there are %d frames, and %s has %d pulses: %w", camera.Frames, l.Name, len(pulses), err)
		}
	}
	if len(found) == 0 && 2*closest > camera.Frames && fewer {
		return nil, fmt.Errorf("%w, with a pulse for each of the %d frames", ErrNoLine, camera.Frames)
	} else if len(found) == 0 {
		return nil, why
	}
	for _, e := range found[1:] {
		if apart := math.Abs(e.Times[0] - found[0].Times[0]); apart > 1e-4+e.Line.Step {
			return nil, fmt.Errorf("%s and %s both have a pulse for each frame, %.3g ms apart; name the one to use with --via-line", found[0].Line.Name, e.Line.Name, apart*1e3)
		}
	}
	return found[0], nil
}

// exposureStarts returns the edges that leave the level at which the line rests before the camera starts.
func (l Line) exposureStarts(first, last float64) []float64 {
	if !l.hasBoth() {
		return l.Rises
	}
	edges, rest := l.edges(), 1.5*stats.Median(intervals(l.Rises))
	restsHigh := l.idlesHigh()
	if edges[0]-first > rest {
		restsHigh = l.Falls[0] == edges[0]
	} else if end := edges[len(edges)-1]; last-end > rest {
		restsHigh = l.Rises[len(l.Rises)-1] == end
	}
	if restsHigh {
		return l.Falls
	}
	return l.Rises
}

var errUnequal = errors.New("nothing shows which were lost or added, so any pairing would be a guess; record the timecode's LED, or a container with the camera's own timestamps")

func (c Camera) match(pulses []float64, first, last float64) (*Exposures, error) {
	if len(pulses) < c.Frames {
		return nil, errors.New("the camera began before that recording or outlasted it, or pulses were missed")
	}
	usual := stats.Median(intervals(pulses))
	if pulses[0]-first < usual && last-pulses[len(pulses)-1] < usual {
		return nil, errors.New("the pulses fill the whole recording, so the first frame's is not known; start the camera after it and stop it before")
	}
	e, err := c.matchTrain(pulses)
	if !errors.Is(err, errUnequal) {
		return e, err
	}
	// A camera also sends pulses while it shows a preview, or records another video.
	var found []*Exposures
	for start, i := 0, 1; i <= len(pulses); i++ {
		if i < len(pulses) && pulses[i]-pulses[i-1] < max(1, 5*usual) {
			continue
		}
		whole := pulses[start]-first > usual && last-pulses[i-1] > usual
		if e, err := c.matchTrain(pulses[start:i]); err == nil && whole {
			e.How += fmt.Sprintf(", in the only train that fits, which begins with pulse %d", start)
			found = append(found, e)
		}
		start = i
	}
	if len(found) > 1 {
		return nil, fmt.Errorf("%d of its trains fit the video", len(found))
	} else if len(found) == 0 {
		return nil, errUnequal
	}
	return found[0], nil
}

// matchTrain pairs the first frame with the first pulse and the last with the last.
func (c Camera) matchTrain(pulses []float64) (*Exposures, error) {
	if len(pulses) == c.Frames {
		if c.losesOn(pulses) {
			return nil, errors.New("its timestamps show lost frames where the pulses have no gap, so the counts agree only by chance")
		}
		strays, gaps := c.offBeat(pulses)
		if strays > 0 {
			return nil, errors.New("some pulses are off the camera's beat, as glitches are, so the counts agree only by chance")
		}
		return &Exposures{Times: pulses, How: "frame n is pulse n", Gaps: gaps}, nil
	}
	slots := slotsOf(c.Stamps)
	if slots == nil || slots[len(slots)-1] != len(pulses)-1 {
		return nil, errUnequal
	}
	if own := slotsOf(pulses); own == nil || own[len(own)-1] != len(pulses)-1 {
		return nil, errUnequal
	}
	e := &Exposures{How: fmt.Sprintf("the timestamps show which %d of the %d pulses have no frame", len(pulses)-c.Frames, len(pulses))}
	for _, slot := range slots {
		e.Times = append(e.Times, pulses[slot])
	}
	return e, nil
}

// offBeat counts the intervals of a steady camera's pulses that are too short, and those
// that are two or three beats long, where the timestamps do not show the same.
func (c Camera) offBeat(pulses []float64) (strays, gaps int) {
	between := intervals(pulses)
	usual, stamped := usualOf(between, stats.Median(between)/50), beat(c.Stamps)
	for n, d := range between {
		switch beats := d / usual; {
		case usual == 0 || c.Stamps != nil && math.Abs((c.Stamps[n+1]-c.Stamps[n])/stamped-beats) < 0.25:
		case beats < 0.7:
			strays++
		case beats > 1.5 && beats < 3.5:
			gaps++
		}
	}
	return strays, gaps
}

// beat returns the mean of the intervals that are about as long as most.
func beat(times []float64) float64 {
	between := intervals(times)
	usual := stats.Median(between)
	var sum, n float64
	for _, d := range between {
		if math.Abs(d-usual) <= usual/2 {
			sum, n = sum+d, n+1
		}
	}
	return sum / n
}

// slotsOf returns the number of beats from the first time to each, or nil if one is not clearly on a beat.
func slotsOf(times []float64) []int {
	if len(times) < 2 {
		return nil
	}
	slots, every := make([]int, len(times)), beat(times)
	for i, d := range intervals(times) {
		beats := math.Round(d / every)
		if !(beats >= 1 && beats < 1e9 && math.Abs(d/every-beats) < 0.3) {
			return nil
		}
		slots[i+1] = slots[i] + int(beats)
	}
	return slots
}

// losesOn reports whether the timestamps fall behind the pulses for good, as they do
// at a lost frame and not at one that was only stamped late.
func (c Camera) losesOn(pulses []float64) bool {
	if c.Stamps == nil {
		return false
	}
	const frames = 9
	ownBeat, otherBeat := beat(c.Stamps), beat(pulses)
	behind := make([]float64, len(pulses))
	for n := range behind {
		behind[n] = c.Stamps[n]/ownBeat - pulses[n]/otherBeat
	}
	for n := 1; n < len(behind); n++ {
		if behind[n]-behind[n-1] > 0.5 && c.Stamps[n]-c.Stamps[n-1] > 1.5*ownBeat && slices.Min(behind[n:min(n+frames, len(behind))])-behind[n-1] > 0.5 {
			return true
		}
	}
	return false
}
