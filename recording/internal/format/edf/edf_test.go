package edf_test

import (
	"math"
	"slices"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

var fast, slow = scantest.New(512, 25, 0), scantest.New(200, 25, 0)

// signals has the timecode on the slower of two rates.
func signals() []sampledtest.Signal {
	noise := fast.Among(2, nil)
	return []sampledtest.Signal{
		{Label: "Fp1", Rate: 512, Samples: noise[0]},
		{Label: "DC1", Rate: 200, Samples: scantest.Noisy(slow.Levels(-4000, 9000), 20, 1)},
		{Label: "Fp2", Rate: 512, Samples: noise[1]},
	}
}

func write(t *testing.T, content []byte) string {
	return scantest.Write(t, t.TempDir(), "x.edf", content)
}

func TestSignalsOfDifferentRates(t *testing.T) {
	path := write(t, sampledtest.EDF{Signals: signals()}.Bytes())
	for _, channel := range []*int{nil, new(1), new(-2)} {
		sampledtest.Mentions(t, sampledtest.ReadWire(t, slow, path, format.Options{Channel: channel}), "channel: 1 (DC1)", "samples at 200 Hz", "fastest, at 512 Hz")
	}
	sampledtest.LacksTimecode(t, path, format.Options{Channel: new(2)}, "(Fp2)")
	_ = sampledtest.Refused(t, path, format.Options{Channel: new(3)}, "no channel 3")
}

func TestStatusOfBioSemi(t *testing.T) {
	// The top bit is set by the Mk2, which makes the word negative.
	status := sampledtest.Signal{Label: "Status", Rate: 512, Samples: fast.Levels(-1<<23+3, -1<<23+3+256)}
	path := write(t, sampledtest.EDF{BDF: true, Signals: []sampledtest.Signal{signals()[0], status}}.Bytes())
	if got := sampledtest.ReadWire(t, fast, path, format.Options{}); got.Format != "BDF" || len(got.Warnings) > 0 {
		t.Errorf("read as %s, with the warnings %q", got.Format, got.Warnings)
	} else {
		sampledtest.Mentions(t, got, "bit: 8")
	}
}

func TestDiscontinuousRecords(t *testing.T) {
	// Seven seconds are left out after the tenth.
	whole := scantest.New(200, 32, 0)
	x := whole.Levels(0, 9000)
	r := sampledtest.EDF{
		Signals: []sampledtest.Signal{{Label: "DC1", Rate: 200, Samples: slices.Delete(x, 2000, 3400)}},
		Onset:   func(record int) float64 { return 0.3945 + float64(record)/2 + 7*float64(min(record/20, 1)) },
	}
	got, err := reader.Read(t.Context(), write(t, r.Bytes()), format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(got.Skips, []trace.Skip{{At: 2000, Length: 1400}}) || len(got.Pulses) != 25 {
		t.Errorf("got the skips %v, and %d pulses", got.Skips, len(got.Pulses))
	}
	if len(got.Events) != 1 || got.Events[0].Name != "lights off" || math.Abs(got.Events[0].Position-250) > 1e-6 {
		t.Errorf("got the events %v", got.Events)
	}
}

func TestDamagedHeaders(t *testing.T) {
	with := func(at int, text string) string {
		content := sampledtest.EDF{Signals: signals()}.Bytes()
		copy(content[at:], text)
		return write(t, content)
	}
	sampledtest.Mentions(t, sampledtest.ReadWire(t, slow, with(236, "-1"), format.Options{}), "states -1 records, but the file holds 50")
	sampledtest.ReadWire(t, slow, with(244, "0,5"), format.Options{})
	_ = sampledtest.Refused(t, with(184, "1000"), format.Options{}, "1000 bytes, and 3 signals take 1024")
	_ = sampledtest.Refused(t, with(244, "half"), format.Options{}, `duration of a record is "half"`)
	_ = sampledtest.Refused(t, with(0, "SR_RESEARCH_1000FILE"), format.Options{}, "EyeLink")
}

func FuzzEDF(f *testing.F) {
	f.Add(sampledtest.EDF{Signals: []sampledtest.Signal{{Label: "a", Rate: 20, Samples: make([]float64, 40)}}, Onset: func(int) float64 { return 1 }}.Bytes())
	f.Fuzz(func(t *testing.T, content []byte) {
		if got, err := reader.Read(t.Context(), write(t, content), format.Options{}); err == nil && got.End > float64(len(content)) {
			t.Errorf("%d bytes gave %g rows", len(content), got.End)
		}
	})
}

func TestSineWavesAreNoTimecodeAtAnotherRate(t *testing.T) {
	var sines []sampledtest.Signal
	for _, hertz := range []float64{1, 8, 8.1777, 8.5, 15, 17, 50} {
		x := make([]float64, 200*120)
		for i := range x {
			x[i] = 3276 * math.Sin(2*math.Pi*hertz*float64(i)/200)
		}
		sines = append(sines, sampledtest.Signal{Label: "sine", Rate: 200, Samples: x})
	}
	sampledtest.LacksTimecode(t, write(t, sampledtest.EDF{Signals: sines}.Bytes()), format.Options{}, "none of 7 channels")
}
