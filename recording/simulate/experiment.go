package simulate

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/model"
)

// deviceMargin is the most by which the camera or the box starts later or stops earlier than the probe.
const deviceMargin = 12 * time.Second

// planExperiment plans one session as three devices record it, each started by hand and on
// a clock of its own. The options describe the probe.
func (j *job) planExperiment(folder string, probe *model.Model) error {
	if probe.Duration < time.Minute {
		return errors.New("an experiment lasts at least a minute")
	}
	if err := refuseFaults(probe, "an experiment, whose faults are the probe's alone", model.SenderStep); err != nil {
		return err
	}
	device := func(rate, driftPPM, wanderPPM float64, later, earlier time.Duration) (*model.Model, error) {
		s := probe.Scenario
		s.Rate, s.DriftPPM, s.WanderPPM, s.Faults = rate, driftPPM, wanderPPM, nil
		s.Start, s.Duration = s.Start.Add(later), s.Duration-(later+earlier).Round(time.Second)
		return model.New(s)
	}
	film, filmErr := device(30, -412, 2, 7313*time.Millisecond, 4*time.Second)
	box, boxErr := device(1000, 86, 1, 11_057_300*time.Microsecond, 9*time.Second)
	if err := errors.Join(filmErr, boxErr); err != nil {
		return err
	}

	in := func(name string) string { return filepath.Join(folder, name) }
	a := newAnimal(probe, deviceMargin)
	var spikes []float64
	spikes, j.truth.Spikes = a.seen(probe, a.spikes())
	cues, _ := a.seen(probe, a.cues)
	_, j.truth.Cues = a.seen(box, a.cues)
	j.truthPath = in("truth.json")

	if err := j.addImec(in("probe.ap.bin"), probe, cmp.Or(j.opts.Channels, 5), neuron(probe, spikes)); err != nil {
		return err
	}
	j.addSampleNumbers(in("spike_times.npy"), "spikes", spikes)
	j.addSampleNumbers(in("cue_times.npy"), "cues", cues)
	j.addVideo(in("camera.mp4"), film, a)
	j.addTracking(in("tracking.csv"), film, a)
	j.addLog(in("box.csv"), box, a)
	return nil
}

// neuron is channel 0, with a spike whose trough lies at each of the given samples.
func neuron(m *model.Model, spikes []float64) input {
	random := model.Random(m.Seed, "neuron", 0)
	position := -1.0
	return input{0, func() int16 {
		position++
		value := neuralNoise * random.NormFloat64()
		if len(spikes) > 0 {
			// A Ricker wavelet, 0.3 ms between its zeros.
			u := (position - spikes[0]) / (0.15e-3 * m.Rate)
			if math.Abs(u) < 5 {
				value -= 250 * (1 - u*u) * math.Exp(-u*u/2)
			} else if u > 0 {
				spikes = spikes[1:]
			}
		}
		return int16(math.Round(value))
	}}
}

// addSampleNumbers plans a file in the form of Kilosort's spike_times.npy.
func (j *job) addSampleNumbers(path, what string, samples []float64) {
	j.describe("%s: %d %s, as the probe's sample numbers", path, len(samples), what)
	j.add(path, 0, func(out io.Writer) error {
		array := npy.Array{Header: npy.Header{Type: npy.Int64, Shape: []int64{int64(len(samples))}}}
		for _, sample := range samples {
			array.Data = binary.LittleEndian.AppendUint64(array.Data, uint64(sample))
		}
		return array.Write(out)
	})
}

// addTracking plans what a tracking program would make of the video.
func (j *job) addTracking(path string, m *model.Model, a animal) {
	j.describe("%s: the mouse's place and the cue light in each frame", path)
	j.add(path, 0, func(out io.Writer) error {
		c := newCamera(m, a)
		_, err := fmt.Fprintln(out, "frame,x,y,cue_light")
		for n := int64(0); n < m.Samples && err == nil; n++ {
			x, y := c.mouse(float64(n))
			_, err = fmt.Fprintf(out, "%d,%.1f,%.1f,%.0f\n", n, x, y, exposed(c.cue, float64(n)))
		}
		return err
	})
}
