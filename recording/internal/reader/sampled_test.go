package reader_test

import (
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
)

// oneFile is the specimen of a format that keeps all in one file.
func oneFile(format, name string, content func(t *testing.T, w scantest.Wire) []byte) specimen {
	return specimen{format: format, rate: 1000, write: func(t *testing.T, folder string, w scantest.Wire) string {
		return scantest.Write(t, folder, name, content(t, w))
	}}
}

func volts(w scantest.Wire) []float64 { return scantest.Noisy(w.Levels(0, 9000), 30, 1) }

func intan(r sampledtest.Intan) func(*testing.T, scantest.Wire) []byte {
	return func(_ *testing.T, w scantest.Wire) []byte {
		r.Rate, r.ADC, r.Word = 1000, make([]float64, w.Rows), w.Levels(1, 5)
		return r.Bytes()
	}
}

var _ = add(map[string]specimen{
	"DAT":  oneFile("dat", "x.dat", func(_ *testing.T, w scantest.Wire) []byte { return scantest.Int16(volts(w)) }),
	"bits": oneFile("bits", "x.bits", func(_ *testing.T, w scantest.Wire) []byte { return sampledtest.Bits(w) }),
	"WAV":  oneFile("wav", "x.wav", func(_ *testing.T, w scantest.Wire) []byte { return sampledtest.WAV(1000, volts(w)) }),
	"npy":  oneFile("npy", "x.npy", func(t *testing.T, w scantest.Wire) []byte { return sampledtest.NumPy(t, volts(w)) }),
	"RHD":  oneFile("intan", "x.rhd", intan(sampledtest.Intan{Major: 1, Minor: 5})),
	"RHS":  oneFile("intan", "x.rhs", intan(sampledtest.Intan{Major: 3, RHS: true})),
	"EDF": oneFile("edf", "x.edf", func(_ *testing.T, w scantest.Wire) []byte {
		return sampledtest.EDF{Signals: []sampledtest.Signal{{Label: "DC1", Rate: 1000, Samples: volts(w)}}}.Bytes()
	}),
	"SpikeGLX": {format: "spikeglx", rate: 1000, write: func(t *testing.T, folder string, w scantest.Wire) string {
		return sampledtest.SpikeGLX(t, folder, "run_g0_t0.nidq", "typeThis=nidq niSampRate=1000 snsMnMaXaDw=0,0,0,1", w.Levels(0, 2))
	}},
	"Open Ephys": {format: "openephys", rate: 1000, write: func(t *testing.T, folder string, w scantest.Wire) string {
		_, entry := sampledtest.OpenEphys{Wire: w, ADC: volts(w)}.Write(t, folder)
		return entry
	}},
})
