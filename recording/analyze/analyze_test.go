package analyze

import (
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/simulate"
)

func record(t *testing.T, name string, opts simulate.Options) []string {
	t.Helper()
	if opts.DriftPPM == 0 {
		opts.DriftPPM = 13.7
	}
	r, err := simulate.Write(t.Context(), filepath.Join(t.TempDir(), name), opts)
	if err != nil {
		t.Fatal(err)
	}
	return r.Files
}

func run(t *testing.T, path string, opts Options) *Summary {
	t.Helper()
	s, err := Run(t.Context(), path, opts)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(s); err != nil {
		t.Error(err)
	}
	return s
}

// checkOffset checks the analysis of a sender that is 45 µs late.
func checkOffset(t *testing.T, s *Summary) {
	t.Helper()
	const wantUS = 45.0
	if l := s.Latency; l == nil || math.Abs(l.OffsetUS-wantUS) > l.UncertaintyUS || l.UncertaintyUS > s.ResolutionUS/4 {
		t.Fatalf("want an offset of %g µs, got\n%v", wantUS, s)
	}
}

func readCSV(t *testing.T, path string) [][]string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestEveryPlaceOfPPS(t *testing.T) {
	late := simulate.Options{PPS: true, Latency: 45 * time.Microsecond}
	files := record(t, "a.bits", late)
	checkOffset(t, run(t, files[0], Options{PPSFile: files[1]}))

	late.Channels = 2
	dat := record(t, "a.dat", late)[0]
	checkOffset(t, run(t, dat, Options{}))
	checkOffset(t, run(t, dat, Options{PPSChannel: new(-1)}))

	decoded, err := recording.Decode(t.Context(), dat, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	outputs, err := decoded.Write(recording.Destination{})
	if err != nil {
		t.Fatal(err)
	}
	checkOffset(t, run(t, outputs[0], Options{PPSFile: dat}))
	if s := run(t, outputs[0], Options{}); s.Latency != nil || s.Verdict != recording.Check || s.DecodeErrors.Frames != 2 {
		t.Errorf("without PPS, got\n%v", s)
	}

	late.Bit, late.Rate = new(3), 30000
	checkOffset(t, run(t, record(t, "a.nidq.bin", late)[0], Options{PPSBit: new(4)}))
}

// The advice is put to the test: a sender whose lead has changed by that much is on time.
func TestTheAdviceCancelsTheOffset(t *testing.T) {
	for _, latency := range []time.Duration{45 * time.Microsecond, -31 * time.Microsecond} {
		const inForce = 9500 * time.Nanosecond
		opts := simulate.Options{PPS: true, Latency: latency, Duration: 10 * time.Minute, Jitter: time.Microsecond}
		files := record(t, "a.bits", opts)
		s := run(t, files[0], Options{PPSFile: files[1], LeadOffset: new(inForce)})
		advised, err := time.ParseDuration(s.Latency.LeadOffset)
		if err != nil || s.Verdict != recording.Check {
			t.Fatalf("%v:\n%v", err, s)
		}
		if l := run(t, files[0], Options{PPSFile: files[1]}).Latency; l.LeadOffset != "" || !strings.Contains(l.Advice, "--lead-offset") {
			t.Errorf("without the value in force, got %q: %s", l.LeadOffset, l.Advice)
		}
		opts.Latency -= advised - inForce
		files = record(t, "a.bits", opts)
		if s := run(t, files[0], Options{PPSFile: files[1], LeadOffset: &advised}); s.Verdict != recording.Good || s.Latency.LeadOffset != setting(float64(advised)/1e3) {
			t.Errorf("after the change:\n%v", s)
		}
	}
}

func TestFaultsAreCountedAndListed(t *testing.T) {
	files := record(t, "=a.bits", simulate.Options{
		PPS: true, Duration: 10 * time.Minute, Latency: 45 * time.Microsecond,
		Faults: []string{"late-edges=0.03", "wrong-bit@3m", "cable-out=20s@480.5s"},
	})
	t.Chdir(filepath.Dir(files[0]))
	s := run(t, "=a.bits", Options{PPSFile: files[1]})
	checkOffset(t, s)

	faults, late := map[string]int{}, 0
	for _, row := range readCSV(t, s.Outputs[0])[1:] {
		faults[row[6]]++
		if us, err := strconv.ParseFloat(row[5], 64); err == nil && us > 700 {
			late++
		}
	}
	l, e := s.Latency, s.DecodeErrors
	if late < 8 || l.Outliers != late || faults["outlier"] != late {
		t.Errorf("%d pulses are late; %d are counted and %d listed as outliers", late, l.Outliers, faults["outlier"])
	}
	if l.WithoutTimecode != 20 || faults["no timecode pulse"] != 20 || faults["wrong bit"] != 1 || e.WrongBits != 1 || e.Unmapped != 0 {
		t.Errorf("listed %v, and counted\n%v", faults, s)
	}
	for i, want := range []float64{200, 500, 800} {
		if math.Abs(s.Lengths[i].MeanMS-want) > 0.5 {
			t.Errorf("lengths: %+v", s.Lengths[i])
		}
	}
	figures := map[string]string{}
	for _, row := range readCSV(t, s.Outputs[1]) {
		figures[row[0]] = row[1]
	}
	if figures["input"] != "'=a.bits" || figures["offset_us"] != number(l.OffsetUS, -1) {
		t.Errorf("the figures are %v", figures)
	}
}

func TestNoAdviceFromAWrongSecondLine(t *testing.T) {
	irig := record(t, "a.bits", simulate.Options{})[0]
	for want, opts := range map[string]simulate.Options{
		"wanders":        {DriftPPM: 20},
		"far more than":  {Start: time.Date(2026, 1, 1, 0, 0, 0, 600e6, time.UTC)},
		"one pulse a se": {Rate: 25000},
	} {
		opts.PPS = true
		s, err := Run(t.Context(), irig, Options{PPSFile: record(t, "b.bits", opts)[1], LeadOffset: new(time.Duration)})
		if err != nil && strings.Contains(err.Error(), want) {
			continue
		}
		if err != nil || s.Latency.ChangeUS != 0 || s.Latency.LeadOffset != "" || !strings.Contains(s.String(), want) {
			t.Errorf("want %q and no new value, got %v\n%v", want, err, s)
		}
	}
	if s, err := Run(t.Context(), irig, Options{PPSFile: irig}); err == nil {
		t.Errorf("the timecode passed for PPS:\n%v", s)
	}
}

func TestNoAdviceFromASenderWhoseClockIsInDoubt(t *testing.T) {
	for fault, want := range map[string]string{"unsynchronised": "did not follow GPS", "sender-step=400us@150s": "this many outliers"} {
		files := record(t, "a.bits", simulate.Options{PPS: true, Latency: 45 * time.Microsecond, Faults: []string{fault}})
		s := run(t, files[0], Options{PPSFile: files[1], LeadOffset: new(time.Duration)})
		if l := s.Latency; l.ChangeUS != 0 || l.LeadOffset != "" || s.Verdict != recording.Check || !strings.Contains(s.String(), want) {
			t.Errorf("%s: want %q and no new value, got\n%v", fault, want, s)
		}
	}
}

// oldNPZ writes the first sample after each edge, as NeuroKairos's earlier scripts did.
func oldNPZ(t *testing.T, rises, falls []int64) string {
	t.Helper()
	names := []string{"starts", "ends"}
	var members []npy.Member
	for i, values := range [][]int64{rises, falls} {
		data, err := binary.Append(nil, binary.LittleEndian, values)
		if err != nil {
			t.Fatal(err)
		}
		members = append(members, npy.Member{Name: names[i], Array: npy.Array{Header: npy.Header{Type: npy.Int64, Shape: []int64{int64(len(values))}}, Data: data}})
	}
	var b strings.Builder
	if err := npy.WriteNPZ(&b, members...); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "data.npz")
	if err := os.WriteFile(path, []byte(b.String()), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// Every pulse here is two samples late, and the frames hold no valid day: 0.
func TestOldScriptsPulsesThatDoNotDecode(t *testing.T) {
	var on, off, ppsOn, ppsOff []int64
	for second := range int64(200) {
		edge, width := 1000+second*30000, int64(6000)
		if second%60 == 0 || second%10 == 9 {
			width = 24000
		}
		on, off = append(on, edge+2), append(off, edge+2+width)
		ppsOn, ppsOff = append(ppsOn, edge), append(ppsOff, edge+3000)
	}
	s := run(t, oldNPZ(t, on, off), Options{PPSFile: oldNPZ(t, ppsOn, ppsOff)})
	// With exactly 30000 samples a second, the truth is anywhere within a sample of that.
	if l := s.Latency; l.Pairs != 200 || l.OffsetUS != 66.667 || l.UncertaintyUS != 33.333 || !strings.Contains(l.Advice, "averaging gains little") || s.DecodeErrors.Failure == "" {
		t.Errorf("got\n%v", s)
	}
}
