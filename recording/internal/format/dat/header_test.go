package dat_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
)

func TestHeadersAreNotReadAsSamples(t *testing.T) {
	w := scantest.Drifting(1000)
	const text = "Recorded by LabRig 2.1\r\nrate=1000\r\n"
	headers := map[string][]byte{
		"text":            []byte(text),
		"UTF-16":          []byte("\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00"),
		"length and JSON": []byte("\x1e\x00" + `{"rate": 1000, "channels": 1} `),
		"padded":          append([]byte("RIG1\x02\x00\xe8\x03"), make([]byte, 1016)...),
		"late text":       slices.Concat(make([]byte, 80), []byte("subject mouse 12, rig b, exported by acquire"), make([]byte, 4)),
		"spaces":          fmt.Appendf(nil, "%-128s", "v2"),
		"length":          binary.LittleEndian.AppendUint64(nil, uint64(w.Rows)),
		"big-endian rate": binary.BigEndian.AppendUint64(nil, math.Float64bits(1000)),
		"MountainSort":    binary.LittleEndian.AppendUint64([]byte("\xfc\xff\xff\xff\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00\x00\x00"), uint64(w.Rows)),
		"Neuralynx":       []byte("######## Neuralynx Data File Header\n"),
	}
	for name, x := range map[string][][]float64{
		"a word": {w.Levels(0, 4)}, "a voltage": {scantest.Noisy(w.Levels(0, 9000), 50, 1)}, "four channels": w.Among(4, map[int][]float64{2: scantest.Noisy(w.Levels(0, 9000), 50, 1)}),
	} {
		if delete(headers, "numbers"); len(x) == 1 {
			headers["numbers"] = []byte{1, 0, 0, 0, 0x30, 0x75, 0, 0, 0xA8, 0x61, 0, 0}
		}
		for kind, header := range headers {
			t.Run(name+"/"+kind, func(t *testing.T) {
				path := scantest.Write(t, t.TempDir(), "x.dat", slices.Concat(header, scantest.Int16(x...)))
				want := map[bool]string{true: "is a Neuralynx recording", false: "--header-bytes"}[kind == "Neuralynx"]
				_ = sampledtest.Refused(t, path, format.Options{}, want)
				_ = sampledtest.Refused(t, path, format.Options{Format: "dat", TotalChannels: new(len(x)), SampleRate: new(1000.0)}, want)
				sampledtest.ReadWire(t, w, path, format.Options{HeaderBytes: new(int64(len(header)))})
			})
		}
	}
	for _, header := range []string{text, "\x55\x01\xe8\x03"} {
		path := scantest.Write(t, t.TempDir(), "x.bits", append([]byte(header), sampledtest.Bits(w)...))
		_ = sampledtest.Refused(t, path, format.Options{}, "--header-bytes")
		sampledtest.ReadWire(t, w, path, format.Options{HeaderBytes: new(int64(len(header)))})
	}
	_ = sampledtest.Refused(t, scantest.Write(t, t.TempDir(), "x.dat", []byte(strings.Repeat("0.125,3.3\n0.25,0.01\n", 999))), format.Options{}, "holds text")
}

func TestOrdinaryStartsAreNoHeader(t *testing.T) {
	w := scantest.Drifting(1000)
	settling, late := scantest.Noisy(w.Levels(0, 9000), 20, 1), scantest.Noisy(w.Levels(500, 9000), 20, 1)
	for i := range 20 {
		settling[i] += 2000 * math.Pow(0.6, float64(i))
		late[i] = 0
	}
	spike := scantest.Noisy(w.Levels(0, 9000), 20, 1)
	spike[0] = -7000
	for name, x := range map[string][]float64{
		"a spike first":            spike,
		"samples that are letters": scantest.Noisy(w.Levels('A'<<8|'P', 'z'<<8|'P'), 8, 1),
		"small values":             scantest.Noisy(w.Levels(80, 9000), 10, 1),
		"an amplifier settling":    settling,
		"zeros first":              late,
	} {
		t.Run(name, func(t *testing.T) {
			got := sampledtest.ReadWire(t, w, scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(x)), format.Options{SampleType: "int16"})
			// Only the user can know whether these belong to the recording.
			if doubtful := name == "zeros first" || name == "a spike first"; doubtful != strings.Contains(fmt.Sprint(got.Warnings), "--header-bytes") {
				t.Errorf("got the warnings %q", got.Warnings)
			}
		})
	}
}
