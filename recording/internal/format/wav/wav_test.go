package wav_test

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/format/wav"
)

const wavPCM, wavFloat = 1, 3

func wavChunk(id string, stated int, body []byte) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte(id), uint32(stated)), body...)
}

// wavStart is the header of 16-bit stereo at 8 kHz, after a chunk of odd length.
func wavStart(tag byte) []byte {
	return slices.Concat(wavChunk("RIFF", 0, []byte("WAVE")), wavChunk("JUNK", 3, []byte("abc\x00")),
		wavChunk("fmt ", 16, []byte{tag, 0, 2, 0, 0x40, 0x1F, 0, 0, 0, 0x7D, 0, 0, 4, 0, 16, 0}))
}

func TestWAVLengths(t *testing.T) {
	w := scantest.Drifting(8000)
	data := scantest.Int16(w.Among(2, map[int][]float64{1: w.Levels(0, 16000)})...)
	write := func(stated int, after []byte) string {
		return scantest.Write(t, t.TempDir(), "mic.WAV", slices.Concat(wavStart(wavPCM), wavChunk("data", stated, data), after))
	}
	sound := write(len(data), wavChunk("LIST", 400, make([]byte, 400)))
	if got := sampledtest.ReadWire(t, w, sound, format.Options{}); len(got.Warnings) > 0 || got.NominalRate != 8000 {
		t.Errorf("got rate %g and warnings %q", got.NominalRate, got.Warnings)
	}
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, sound, format.Options{Threshold: new(0.25)}), "threshold: 8192")
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, write(len(data)+999, nil), format.Options{}), "cut off")
	for _, stated := range []int{0, -1, 40000} {
		sampledtest.Mentions(t, sampledtest.ReadWire(t, w, write(stated, nil), format.Options{}), "read to the end")
	}
}

func TestWAVThatCannotBeRead(t *testing.T) {
	for want, content := range map[string][]byte{
		"compressed":   append(wavStart(0x55), wavChunk("data", 4, []byte("abcd"))...),
		"no samples":   wavStart(wavPCM),
		"no whole row": append(wavStart(wavPCM), wavChunk("data", 0, nil)...),
		"ffmpeg":       []byte("RIFX0000WAVE"),
	} {
		_ = sampledtest.Refused(t, scantest.Write(t, t.TempDir(), "x.wav", content), format.Options{}, want, "x.wav")
	}
}

func FuzzWAVHeader(f *testing.F) {
	f.Add(append(wavStart(wavPCM), wavChunk("data", 4, []byte("abcdLIST0000"))...))
	f.Add(slices.Concat(wavStart(wavFloat), wavChunk("ds64", 16, make([]byte, 16)), wavChunk("data", -1, []byte("abcd"))))
	f.Fuzz(func(t *testing.T, content []byte) {
		l, rate, err := wav.Parse(content)
		if err == nil && (l.Channels < 1 || rate <= 0 || l.Bytes < 0 || l.Offset+l.Bytes > int64(len(content))) {
			t.Errorf("accepted %+v in %d bytes", l, len(content))
		}
	})
}
