package spikeglx_test

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/spikeglx"
)

// lines turns "a=1; b=2" into the text of a .meta file.
func lines(text string) string { return strings.ReplaceAll(text, "; ", "\n") + "\n" }

const (
	probe1 = "typeThis=imec; imSampRate=30000.5; imAiRangeMax=0.6; acqApLfSy=3,3,1; " +
		"~imroTbl=(0,3)(0 0 0 500 250 1)(1 0 0 1000 125 1)(2 0 0 50 3000 1); "
	probe1AP = probe1 + "nSavedChans=3; snsApLfSy=2,0,1; snsSaveChanSubset=1:2,6"
	probe2   = "typeThis=imec; imSampRate=30000; imAiRangeMax=0.5; imMaxInt=8192; acqApLfSy=1,0,1; nSavedChans=2; snsApLfSy=1,0,1; snsSaveChanSubset=all; "
)

var forms = func() map[string]struct {
	meta string
	want []spikeglx.Channel
} {
	analogue := func(name string, acquired int, volts float64) spikeglx.Channel {
		return spikeglx.Channel{Name: name, Acquired: acquired, VoltsPerCount: volts}
	}
	word := func(name string, acquired int) spikeglx.Channel {
		return spikeglx.Channel{Name: name, Acquired: acquired, Digital: true}
	}
	type channels = []spikeglx.Channel
	subset := channels{analogue("AP1", 1, 0.6/512/1000), analogue("AP2", 2, 0.6/512/50), word("SY0", 6)}
	return map[string]struct {
		meta string
		want []spikeglx.Channel
	}{
		"a subset of AP":     {probe1AP, subset},
		"tildes stripped":    {strings.ReplaceAll(probe1AP, "~", ""), subset},
		"a value with =":     {"catGTCmdline=<CatGT -t=cat nSavedChans=9>; " + probe1AP, subset},
		"stale saved counts": {strings.Replace(probe1AP, "2,0,1", "3,0,1", 1), subset},
		"LF": {
			probe1 + "nSavedChans=3; snsApLfSy=0,2,1; snsSaveChanSubset=3,5:6",
			channels{analogue("LF0", 3, 0.6/512/250), analogue("LF2", 5, 0.6/512/3000), word("SY0", 6)},
		},
		"no sync channel": {probe1 + "nSavedChans=1; snsApLfSy=1,0,0; snsSaveChanSubset=0", channels{analogue("AP0", 0, 0.6/512/500)}},
		"2.0":             {probe2 + "imDatPrb_type=24", channels{analogue("AP0", 0, 0.5/8192/80), word("SY0", 1)}},
		"UHD":             {probe2 + "imDatPrb_type=1110; ~imroTbl=(1110,2,0,200,250,1)(0 0 0)", channels{analogue("AP0", 0, 0.5/8192/200), word("SY0", 1)}},
		"unknown probe":   {probe2 + "imDatPrb_type=9999; ~imroTbl=(9999,1)(0 1 2 3 4)", channels{analogue("AP0", 0, 0), word("SY0", 1)}},
		"Quad Base": {
			"typeThis=imec; imSampRate=30000; imAiRangeMax=0.62; imMaxInt=2048; imDatPrb_type=2020; imChan0apGain=100; " +
				"acqApLfSy=1536,0,4; nSavedChans=5; snsApLfSy=1,0,4; snsSaveChanSubset=1535:1539",
			channels{analogue("AP1535", 1535, 0.62/2048/100), word("SY0", 1536), word("SY1", 1537), word("SY2", 1538), word("SY3", 1539)},
		},
		"NI": {
			"typeThis=nidq; niSampRate=25000; niAiRangeMax=5; niMNGain=200; niMAGain=2; acqMnMaXaDw=1,1,1,1; nSavedChans=4; snsMnMaXaDw=1,1,1,1; snsSaveChanSubset=all",
			channels{analogue("MN0", 0, 5.0/32768/200), analogue("MA0", 1, 5.0/32768/2), analogue("XA0", 2, 5.0/32768), word("XD0", 3)},
		},
		"OneBox": {
			"typeThis=obx; obSampRate=30303; obAiRangeMax=10; obMaxInt=32768; nSavedChans=3; snsXaDwSy=1,1,1",
			channels{analogue("XA0", 0, 10.0/32768), word("XD0", 1), word("SY0", 2)},
		},
	}
}()

func parse(text string) (*spikeglx.Meta, error) {
	return spikeglx.ParseMeta(strings.NewReader(text), "x.meta")
}

func TestChannelsOfEveryForm(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for name, form := range forms {
		text := lines(form.meta)
		wide, err := utf16.String(text)
		if err != nil {
			t.Fatal(err)
		}
		for _, saved := range []string{
			text, wide, "\ufeff" + text, strings.ToUpper(text), "userNotes=5 \xb5m\n" + text,
			strings.ReplaceAll(text, "\n", " \r\n\r\n"), strings.ReplaceAll(text, "=", " = "),
		} {
			m, err := parse(saved)
			if err != nil {
				t.Fatalf("%s, saved as %q: %v", name, saved, err)
			}
			if diff := cmp.Diff(form.want, m.Channels, cmpopts.EquateApprox(1e-12, 0)); diff != "" {
				t.Errorf("%s, saved as %q (-want +got):\n%s", name, saved, diff)
			}
		}
	}
}

func TestBadMeta(t *testing.T) {
	for text, want := range map[string]string{
		"": "no nSavedChans",
		strings.Replace(probe1AP, "=3; sns", "=99999999; sns", 1): "from 1 to 16384",
		strings.Replace(probe1AP, "=3; sns", "=4; sns", 1):        "snsApLfSy",
		strings.Replace(probe1AP, "30000.5", "30000,5", 1):        "imSampRate",
		strings.Replace(probe1AP, "30000.5", "NaN", 1):            "imSampRate",
		strings.Replace(probe1AP, "imec", "mystery", 1):           "typeThis",
		probe1AP + "; nSavedChans=2":                              "given twice",
		"userNotes=" + strings.Repeat("x", 2<<20):                 "x.meta",
	} {
		if _, err := parse(lines(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %.200v, want one with %q", err, want)
		}
	}
}

// The volts are those that the probes' data sheets and SpikeGLX's own reader give.
func TestPublicSamples(t *testing.T) {
	const folder = "../../../shared/samples/spikeglx"
	paths, _ := filepath.Glob(filepath.Join(folder, "*.meta"))
	if len(paths) == 0 {
		t.Skipf("%s is not there", folder)
	}
	microvolts := map[string]float64{
		"3A": 2.34375, "3B": 2.34375, "NPultra": 2.34375, ".lf.": 4.6875, "nidq": 152.587890625,
		"NP2.1": 0.762939453125, "incomplete": 0.762939453125, "appVersion20230905": 3.02734375, "QB": 3.02734375,
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		m, err := parse(string(text))
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		want := 0.0
		for part, v := range microvolts {
			if strings.Contains(filepath.Base(path), part) {
				want = max(want, v)
			}
		}
		if got := m.Channels[0].VoltsPerCount * 1e6; math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: a count is %g µV, want %g", path, got, want)
		}
		// SpikeGLX's own channel map, which the reader does not use, names every channel.
		for _, c := range m.Channels {
			if !strings.Contains(m.Value("snsChanMap"), "("+c.Name+";") {
				t.Errorf("%s has no channel %s", path, c.Name)
			}
		}
	}
}

func TestReadingBeyondFourGigabytes(t *testing.T) {
	const row = 1 << 30
	folder := t.TempDir()
	scantest.Write(t, folder, "a.meta", []byte(lines(probe1AP)))
	bin, err := os.Create(filepath.Join(folder, "a.bin"))
	if err != nil {
		t.Fatal(err)
	}
	_, err = bin.WriteAt(append(binary.LittleEndian.AppendUint32(nil, 0xFE00_0007), 1<<spikeglx.SyncBit, 0, 9), row*6)
	if err := errors.Join(err, bin.Close()); err != nil {
		t.Fatal(err)
	}
	f, err := spikeglx.Open(bin.Name())
	if err != nil {
		t.Fatal(err)
	}
	const n = 70000
	counts, volts, line := make([]int16, n), make([]float64, n), make([]bool, n)
	if err := errors.Join(f.ReadCounts(counts, 0, row+1-n), f.ReadVolts(volts, 1, row+1-n), f.ReadLine(line, 2, spikeglx.SyncBit, row+1-n)); err != nil {
		t.Fatal(err)
	}
	if f.Len() != row+1 || counts[n-1] != 7 || math.Abs(volts[n-1]+0.012) > 1e-12 || slices.Index(line, true) != n-1 {
		t.Errorf("got %d rows, the last with %d, %g V and %v", f.Len(), counts[n-1], volts[n-1], line[n-1])
	}
	for what, err := range map[string]error{
		"past the end": f.ReadCounts(counts, 0, row), "before the start": f.ReadCounts(counts, 0, -1),
		"channel 3": f.ReadVolts(volts, 3, 0), "channel -1": f.ReadLine(line, -1, 0, 0),
		"volts of a word": f.ReadVolts(volts, 2, 0), "a line of a voltage": f.ReadLine(line, 0, 0, 0), "line 16": f.ReadLine(line, 2, 16, 0),
	} {
		if err == nil {
			t.Errorf("reading %s gave no error", what)
		}
	}
	if err := f.Close(); err != nil {
		t.Error(err)
	}
}

func TestRenamedFilesArePairedOnlyWhenCertain(t *testing.T) {
	folder := t.TempDir()
	meta := scantest.Write(t, folder, "run.ap.meta", []byte(lines(probe1AP+"; fileSizeBytes=60; fileName=other.bin")))
	other := scantest.Write(t, folder, "other.bin", make([]byte, 66))
	if _, _, err := spikeglx.Pair(meta); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("without its .bin file, got error %v", err)
	}
	bin := scantest.Write(t, folder, "mouse 7.bin", make([]byte, 60))
	for _, path := range []string{bin, meta} {
		if gotBin, gotMeta, err := spikeglx.Pair(path); gotBin != bin || gotMeta != meta {
			t.Errorf("%s gave %s, %s and error %v", path, gotBin, gotMeta, err)
		}
	}
	scantest.Write(t, folder, "mouse 8.bin", make([]byte, 60))
	for _, path := range []string{bin, other} {
		if _, _, err := spikeglx.Pair(path); !errors.Is(err, spikeglx.ErrNoMeta) {
			t.Errorf("%s gave error %v", path, err)
		}
	}
}

func FuzzParseMeta(f *testing.F) {
	for _, form := range forms {
		f.Add(lines(form.meta))
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parse(text)
		if err != nil {
			return
		}
		if !(m.SampleRate > 0) || len(m.Channels) == 0 || slices.ContainsFunc(m.Channels, func(c spikeglx.Channel) bool {
			return !(c.VoltsPerCount >= 0) || math.IsInf(c.VoltsPerCount, 0) || c.Name == ""
		}) {
			t.Errorf("accepted %+v", m)
		}
	})
}
