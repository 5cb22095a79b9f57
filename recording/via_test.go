package recording

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/timecode/harp"
	"github.com/rigclock/rigclock/timecode/irig"
)

// viaZero is the Unix time from which these tests count seconds.
const viaZero = 1780410180

// A wireLevel is a line's level at a time.
type wireLevel func(seconds float64) bool

func timecodeLevel() wireLevel {
	var frames []irig.Frame
	for minute := range 20 {
		frames = append(frames, irig.Encode(time.Unix(viaZero+60*int64(minute), 0), irig.Status{}))
	}
	return func(at float64) bool { return at-math.Floor(at) < frames[int(at)/60][int(at)%60].Width().Seconds() }
}

func squareLevel(at float64) bool { at = at*1.000013 + 0.277; return at-math.Floor(at) < 0.5 }

func pulseLevel(starts []float64, width float64) wireLevel {
	return func(at float64) bool {
		i := sort.SearchFloat64s(starts, at)
		return i > 0 && at-starts[i-1] < width
	}
}

func randomStarts() (starts []float64) {
	r := rand.New(rand.NewPCG(1, 1))
	for at := 0.0; at < 400; at += 0.2 + r.Float64() {
		starts = append(starts, at)
	}
	return starts
}

// stream is a device whose sample 0 is at start.
type stream struct{ start, seconds, rate, ppm float64 }

func (s stream) timeOf(sample float64) float64 { return s.start + sample/s.rate/(1+s.ppm*1e-6) }

// word returns 16-bit samples with one line on each bit. A line may be nil.
func (s stream) word(lines ...wireLevel) []byte {
	data := make([]byte, 2*int(s.seconds*s.rate))
	for bit, high := range lines {
		for n := 0; high != nil && n < len(data)/2; n++ {
			if high(s.timeOf(float64(n))) {
				data[2*n] |= 1 << bit
			}
		}
	}
	return data
}

func writeBelow(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		t.Fatal(err)
	}
	writeFile(t, path, data)
}

func (s stream) spikeGLX(t *testing.T, stem string, lines ...wireLevel) string {
	t.Helper()
	data, meta := s.word(lines...), "typeThis=nidq\nsnsMnMaXaDw=0,0,0,1\nniSampRate="
	if strings.Contains(filepath.Base(stem), "imec") {
		meta = "typeThis=imec\nsnsApLfSy=0,0,1\nimSampRate="
	}
	writeBelow(t, stem+".meta", fmt.Appendf(nil, "%s%v\nnSavedChans=1\nfileSizeBytes=%d\nfirstSample=%.0f\n", meta, s.rate, len(data), s.start*s.rate))
	return writeFile(t, stem+".bin", data)
}

// offBy returns the RMS error at n positions, each of which must have a time within its bound.
func offBy(t *testing.T, r *Result, n int, truth func(i int) (position, seconds float64)) float64 {
	t.Helper()
	var squares float64
	for i := range n {
		position, seconds := truth(i)
		off, bound := r.Tables[0].ToUTC(position)-viaZero-seconds, r.Tables[0].UncertaintySeconds(position)
		if !(math.Abs(off) <= bound) {
			t.Fatalf("position %v is off by %g s, with a bound of %g; %q", position, off, bound, r.Problems)
		}
		squares += off * off
	}
	return math.Sqrt(squares / float64(n))
}

func (s stream) offBy(t *testing.T, r *Result) float64 {
	t.Helper()
	return offBy(t, r, 201, func(i int) (float64, float64) {
		sample := math.Floor(r.LastPosition * float64(i) / 200)
		return sample, s.timeOf(sample)
	})
}

func wantRefusal(t *testing.T, path string, opts Options, says string) {
	t.Helper()
	if _, err := Decode(t.Context(), path, opts); !strings.Contains(fmt.Sprint(err), says) {
		t.Errorf("got %v, want an error with %q", err, says)
	}
}

func TestAProbeTakesItsRunsTime(t *testing.T) {
	dir, probe := t.TempDir(), stream{37.32, 240, 30000, -11.3}
	nidq := stream{37.3137, 240, 30000, 17.3}.spikeGLX(t, filepath.Join(dir, "run_g0_t0.nidq"), timecodeLevel(), squareLevel)
	path := probe.spikeGLX(t, filepath.Join(dir, "run_g0_imec0", "run_g0_t0.imec0.ap"), nil, nil, nil, nil, nil, nil, squareLevel)
	r := mustDecode(t, path, Options{})
	rms := probe.offBy(t, r)
	if t.Logf("%.2f µs RMS", rms*1e6); rms > 2e-6 || r.Verdict != Good || !strings.Contains(fmt.Sprint(r.Findings), "regular wave") || len(r.Files) != 4 {
		t.Errorf("%g s RMS, and %+v", rms, r.Summary)
	}
	if before := r.Tables[0].ToUTC(-1); !math.IsNaN(before) {
		t.Errorf("sample -1 has the time %f", before)
	}
	if _, err := Decode(t.Context(), path, Options{Alone: true}); !errors.As(err, new(*NoTimecodeError)) {
		t.Errorf("alone: got %v", err)
	}
	stranger := stream{40, 100, 2500, 0}.spikeGLX(t, filepath.Join(dir, "other_g0_t0.nidq"), squareLevel)
	wantRefusal(t, stranger, Options{Via: &Via{Path: nidq}}, "fits at every 1 s")
}

func TestWhichFilesBoundAWavesOffset(t *testing.T) {
	created := func(path, at string) string {
		meta := strings.TrimSuffix(path, "bin") + "meta"
		text, err := os.ReadFile(meta)
		if err != nil {
			t.Fatal(err)
		}
		writeFile(t, meta, append(text, "fileCreateTime=2026-06-02T"+at+"\n"...))
		return path
	}
	dir := t.TempDir()
	opts := Options{Via: &Via{Path: created(stream{37.3, 150, 2000, 17}.spikeGLX(t, filepath.Join(dir, "run_g0_t0.nidq"), timecodeLevel(), squareLevel), "14:23:37")}}
	probe := func(s stream, dir, at string) string {
		return created(s.spikeGLX(t, filepath.Join(dir, "run_g0_t0.imec0.lf"), nil, nil, nil, nil, nil, nil, squareLevel), at)
	}
	together, shorter, later := stream{37.31, 150, 2500, -9}, stream{37.31, 140, 2500, -9}, stream{60, 100, 2500, -9}
	together.offBy(t, mustDecode(t, probe(together, t.TempDir(), "14:23:38"), opts))
	wantRefusal(t, probe(together, dir, "16:00:00"), Options{}, "known to start together")
	if r := mustDecode(t, probe(shorter, dir, "14:23:37"), Options{}); r.Verdict != Check || !strings.Contains(r.Problems[0], "end 10 s apart") {
		t.Errorf("got %+v", r.Summary)
	}
	path := probe(later, t.TempDir(), "14:24:00")
	wantRefusal(t, path, opts, "--via-start")
	opts.Via.Start = new(22500 * time.Millisecond)
	later.offBy(t, mustDecode(t, path, opts))
}

func TestTriggeredProbeFilesTakeTheirRunsTime(t *testing.T) {
	dir := t.TempDir()
	var paths []string
	probe := func(n int) stream { return stream{37.32 + 13*float64(n), 8, 2500, 0} }
	for n := range 40 {
		stream{37.314 + 13*float64(n), 8, 2000, 0}.spikeGLX(t, filepath.Join(dir, fmt.Sprintf("run_g0_t%d.nidq", n)), timecodeLevel(), squareLevel)
		paths = append(paths, probe(n).spikeGLX(t, filepath.Join(dir, fmt.Sprintf("run_g0_t%d.imec0.lf", n)), nil, nil, nil, nil, nil, nil, squareLevel))
	}
	n := 0
	for r, err := range DecodePieces(t.Context(), paths, Options{}) {
		if err != nil {
			t.Fatal(err)
		}
		probe(n).offBy(t, r)
		n++
	}
	if n != len(paths) {
		t.Errorf("got %d results for %d files", n, len(paths))
	}
}

func TestTrialsJoinedWithZeros(t *testing.T) {
	inTrials := func(high wireLevel) wireLevel {
		return func(at float64) bool { return math.Mod(at-36.9137, 9.3) < 4 && high(at) }
	}
	dir, probe := t.TempDir(), stream{37.304, 900, 1250, -9}
	stream{37.3, 900, 1000, 17}.spikeGLX(t, filepath.Join(dir, "run_g0_tcat.nidq"), inTrials(timecodeLevel()), inTrials(squareLevel))
	r := mustDecode(t, probe.spikeGLX(t, filepath.Join(dir, "run_g0_tcat.imec0.lf"), nil, nil, nil, nil, nil, nil, inTrials(squareLevel)), Options{})
	offBy(t, r, 96, func(trial int) (float64, float64) {
		sample := (9.3*float64(trial) + 2) * probe.rate
		return sample, probe.timeOf(sample)
	})
}

func TestAnOpenEphysStreamTakesItsRecordingsTime(t *testing.T) {
	dir, probe := t.TempDir(), stream{37.39, 150, 2500, -30}
	var continuous, events []string
	for name, s := range map[string]stream{"DAQ": {37.31, 150, 2000, 20}, "Probe": probe} {
		word := s.word(squareLevel, map[string]wireLevel{"DAQ": timecodeLevel()}[name])
		var all, numbers, states []float64
		for n := range len(word) / 2 {
			all = append(all, float64(n)+7*s.rate*s.ppm*s.ppm)
			for bit := range 2 {
				if level := word[2*n] >> bit & 1; n > 0 && level != word[2*n-2]>>bit&1 {
					numbers, states = append(numbers, all[n]), append(states, float64(bit+1)*(2*float64(level)-1))
				}
			}
		}
		for path, values := range map[string][]float64{"continuous/%s/sample_numbers.npy": all, "events/%s/TTL/sample_numbers.npy": numbers, "events/%s/TTL/states.npy": states} {
			a := npy.Array{Header: npy.Header{Type: "<i8", Shape: []int64{int64(len(values))}}}
			for _, v := range values {
				a.Data = binary.LittleEndian.AppendUint64(a.Data, uint64(int64(v)))
			}
			var file bytes.Buffer
			if err := a.Write(&file); err != nil {
				t.Fatal(err)
			}
			writeBelow(t, filepath.Join(dir, fmt.Sprintf(path, name)), file.Bytes())
		}
		writeFile(t, filepath.Join(dir, "continuous", name, "continuous.dat"), make([]byte, len(word)))
		continuous = append(continuous, fmt.Sprintf(`{"folder_name": "%s/", "sample_rate": %v, "num_channels": 1}`, name, s.rate))
		events = append(events, fmt.Sprintf(`{"folder_name": "%s/TTL/", "sample_rate": %v}`, name, s.rate))
	}
	writeFile(t, filepath.Join(dir, "structure.oebin"), fmt.Appendf(nil, `{"continuous": [%s], "events": [%s]}`, strings.Join(continuous, ","), strings.Join(events, ",")))
	probe.offBy(t, mustDecode(t, filepath.Join(dir, "continuous", "Probe", "continuous.dat"), Options{}))
}

func TestViaARandomTrain(t *testing.T) {
	dir, starts := t.TempDir(), randomStarts()
	train := pulseLevel(starts, 0.05)
	rig := stream{37.3, 300, 2500, 17}
	opts := Options{Via: &Via{Path: rig.spikeGLX(t, filepath.Join(dir, "run_g0_t0.nidq"), timecodeLevel(), squareLevel, train)}}

	// This one has an inverting input, and outlasts the other.
	late := stream{200, 180, 2000, -40}
	r := mustDecode(t, late.spikeGLX(t, filepath.Join(dir, "late_g0_t0.nidq"), func(at float64) bool { return !train(at) }), opts)
	offBy(t, r, 130, func(i int) (float64, float64) { return 2000 * float64(i), late.timeOf(2000 * float64(i)) })
	if r.Verdict != Partial || !math.IsNaN(r.Tables[0].ToUTC(140*2000)) {
		t.Errorf("beyond the other recording: %+v", r.Summary)
	}

	// A log in milliseconds, which it does not say, with numbers for codes.
	box := stream{50, 200, 1000, 300}
	log := "t,code\n"
	for _, at := range starts[80:330] {
		ms := (at - box.start) * box.rate * (1 + box.ppm*1e-6)
		log += fmt.Sprintf("%.0f,7\n%.0f,3\n", ms, ms+50)
	}
	path := writeFile(t, filepath.Join(dir, "box.csv"), []byte(log))
	offBy(t, mustDecode(t, path, opts), 100, func(i int) (float64, float64) { return 20000 + 1000*float64(i), box.timeOf(20000 + 1000*float64(i)) })

	dat := writeFile(t, filepath.Join(dir, "rig.dat"), rig.word(timecodeLevel(), train))
	offBy(t, mustDecode(t, path, Options{Via: &Via{Path: dat}}), 1, func(int) (float64, float64) { return 20000, box.timeOf(20000) })

	opts.Via.Line = "bit 1"
	wantRefusal(t, path, opts, "no line is on both")
	opts.Via.Line = "bit 9"
	wantRefusal(t, path, opts, "bit 2 of channel 0")
}

func TestViaAHarpClockThatIsNoDate(t *testing.T) {
	dir, train := t.TempDir(), pulseLevel(randomStarts(), 0.05)
	clock := func(at float64) bool {
		bit := int((at - math.Floor(at)) / harp.SlowBitTime.Seconds())
		word := harp.EncodeSlow(5000 + uint32(at))
		return bit >= 40 || bit%10 == 9 || bit%10 > 0 && word[bit/10]>>(bit%10-1)&1 == 1 // 8N1
	}
	opts := Options{Via: &Via{Path: stream{37.3, 100, 10000, 17}.spikeGLX(t, filepath.Join(dir, "run_g0_t0.nidq"), clock, train)}}
	r := mustDecode(t, stream{50, 80, 2000, 0}.spikeGLX(t, filepath.Join(dir, "other_g0_t0.nidq"), train), opts)
	if table := r.Tables[0]; r.HarpTime == nil || !math.IsNaN(table.ToUTC(20000)) || !(math.Abs(table.HarpTime().ToUTC(20000)-5060) < 5e-4) {
		t.Errorf("got %+v", r.Summary)
	}
}

func TestViaExposures(t *testing.T) {
	var starts []float64
	for n := range 3000 {
		starts = append(starts, 50+float64(n)/29.97)
	}
	dir := t.TempDir()
	opts := Options{Via: &Via{Path: stream{37.3, 150, 5000, 17}.spikeGLX(t, filepath.Join(dir, "run_g0_t0.nidq"), timecodeLevel(), pulseLevel(starts, 0.01))}}
	camera := func(stamps []float64) string {
		var log []byte
		for _, at := range stamps {
			log = fmt.Appendf(log, "%.4f,0,0,frame\n", at-50)
		}
		return writeFile(t, filepath.Join(t.TempDir(), "camera.csv"), log)
	}
	for _, kept := range [][]float64{starts, slices.Delete(slices.Clone(starts), 1000, 1003)} {
		r := mustDecode(t, camera(kept), opts)
		offBy(t, r, len(kept), func(n int) (float64, float64) { return float64(n), kept[n] })
		axis, _ := r.Tables[0].Axis()
		if last := r.Events[len(r.Events)-1]; r.Units != "frames" || axis.Stamps[0] != 0 || !(math.Abs(last.UnixTime-viaZero-starts[2999]) < 2e-4) {
			t.Errorf("the last event is %+v, in %+v", last, r.Summary)
		}
	}
	wantRefusal(t, camera(starts[:2997]), opts, "2997 frames, and bit 1 of channel 0")
}
