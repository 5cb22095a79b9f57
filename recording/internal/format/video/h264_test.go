//go:build integration

package video_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"image"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/edges/led/ledtest"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

const (
	width, height = 64, 48
	// The camera states 30 frames a second.
	rate       = 30.004
	firstPulse = 0.4173
)

var led = image.Rect(50, 6, 54, 10)

// film is a mouse in a box, with the LED, a brighter light that blinks once a second, and a room light that changes.
type film struct {
	name    string
	seconds int
	// keep says which frames the camera kept, and filter does the same to their timestamps.
	keep   func(frame int) bool
	filter string
	// dark hides the LED, behind something of the brightness cover if that is not 0.
	dark  func(seconds float64) bool
	cover float64
	args  []string
}

// shoot returns the file and the true time of each frame in it.
func (f film) shoot(t *testing.T) (path string, truth []float64) {
	t.Helper()
	code, random := pulsetest.IRIG(f.seconds, firstPulse, 1), rand.New(rand.NewPCG(3, 4))
	var raw []byte
	for n := range f.seconds * 30 {
		at := float64(n) / rate
		if f.keep == nil || f.keep(n) {
			truth = append(truth, float64(pulsetest.Start.Unix())-firstPulse+at)
		} else if f.filter == "" {
			continue
		}
		lit := ledtest.Exposed(code, at, 0.3/rate)
		if f.dark != nil && f.dark(at) {
			lit = 0
		}
		room := 60 + 40*math.Sin(at/20)
		mouse := image.Rect(0, 0, 12, 8).Add(image.Pt(int(26+24*math.Sin(at*1.3)), int(28+10*math.Sin(at*0.7))))
		for i := range width * height {
			level := room + float64(random.IntN(5))
			switch p := image.Pt(i%width, i/width); {
			case p.In(led.Inset(-3)) && f.cover > 0 && f.dark(at):
				level += f.cover - room
			case p.In(led):
				level += 50 * lit
			case p.In(image.Rect(4, 4, 14, 14)) && n%30 < 6:
				level = 250
			case p.In(mouse):
				level = 10
			}
			raw = append(raw, byte(level))
		}
	}
	path = filepath.Join(t.TempDir(), cmp.Or(f.name, "box.mp4"))
	cmd := exec.CommandContext(t.Context(), "ffmpeg", slices.Concat(
		[]string{"-v", "error", "-f", "rawvideo", "-pix_fmt", "gray", "-s", fmt.Sprintf("%dx%d", width, height), "-r", "30", "-i", "pipe:"},
		[]string{"-vf", cmp.Or(f.filter, "null"), "-vsync", "vfr", "-c:v", "libx264", "-preset", "veryfast", "-threads", "1", "-pix_fmt", "yuv420p"},
		f.args, []string{"file:" + path})...)
	cmd.Stdin = bytes.NewReader(raw)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("ffmpeg: %v: %s", err, out)
	}
	return path, truth
}

func TestEveryFrameGetsItsTime(t *testing.T) {
	for name, c := range map[string]struct {
		film
		// timed is the least share of frames that get a time, and worst their error in frames.
		timed, worst float64
	}{
		"even":             {film{}, 1, 0.5},
		"inverted, turned": {film{name: "box.mkv", filter: "negate,transpose"}, 1, 0.5},
		"wrong rate":       {film{name: "box.avi", filter: "setpts=3*PTS", args: []string{"-r", "10"}}, 1, 0.5},
		"bare stream":      {film{name: "box.h264"}, 1, 0.5},
		"dropped, with gaps": {film{seconds: 130, keep: func(n int) bool { return n%97 != 50 && (n < 1000 || n > 1070) },
			filter: `select=not(eq(mod(n\,97)\,50))*not(between(n\,1000\,1070))`}, 1, 0.5},
		"variable rate": {film{keep: func(n int) bool { return n/600%2 == 0 || n%2 == 0 },
			filter: `select=not(mod(floor(n/600)\,2)*mod(n\,2))`}, 1, 0.5},
		"dropped, no gap": {film{seconds: 160, keep: func(n int) bool { return n < 2400 || n > 2406 }}, 0.9, 0.5},
		"many dropped":    {film{seconds: 130, keep: func(n int) bool { return n%211 != 100 }}, 0.9, 1},
		"plugged in late": {film{seconds: 130, dark: func(at float64) bool { return at < 50 }}, 0.59, 0.5},
	} {
		t.Run(name, func(t *testing.T) {
			c.seconds = cmp.Or(c.seconds, 80)
			path, truth := c.shoot(t)
			r, err := recording.Decode(t.Context(), path, recording.Options{})
			if err != nil {
				t.Fatal(err)
			}
			if len(r.Events) != len(truth) {
				t.Fatalf("got %d frames, want %d", len(r.Events), len(truth))
			}
			if low, high := slices.Min(r.Preview.Value), slices.Max(r.Preview.Value); math.Abs(r.Preview.Threshold-(low+high)/2) > (high-low)/4 {
				t.Errorf("the plot's threshold is %v, for a signal from %v to %v", r.Preview.Threshold, low, high)
			}
			timed, worst := 0.0, 0.0
			for n, e := range r.Events {
				if byTable := r.Tables[0].ToUTC(float64(n)); math.Abs(byTable-e.UnixTime) > 1e-6 || math.IsNaN(byTable) != math.IsNaN(e.UnixTime) {
					t.Fatalf("frame %d is at %f, but at %f by the clock table", n, e.UnixTime, byTable)
				}
				if !math.IsNaN(e.UnixTime) {
					timed, worst = timed+1, max(worst, math.Abs(e.UnixTime-truth[n]))
				}
			}
			t.Logf("%.1f%% timed, %.2f ms at worst, %.2f ms stated", 100*timed/float64(len(truth)), worst*1e3, r.WorstUncertaintySeconds*1e3)
			if timed < c.timed*float64(len(truth)) || worst*rate > c.worst || worst > r.WorstUncertaintySeconds {
				t.Errorf("want %v%% within %v frames; %q", 100*c.timed, c.worst, r.Problems)
			}
		})
	}
}

func TestWhereItLooks(t *testing.T) {
	path, _ := film{seconds: 25}.shoot(t)
	read := func(path string, roi image.Rectangle) (string, []byte, error) {
		got, err := reader.Read(t.Context(), path, reader.Options{TextOptions: reader.TextOptions{ROI: roi}})
		if err != nil {
			return "", nil, err
		}
		return got.Findings[0].Value, got.Picture, nil
	}
	where, picture, err := read(path, image.Rectangle{})
	if err != nil || !strings.HasPrefix(where, "--roi 50,6,4,4 (found)") {
		t.Fatalf("got %q, %v", where, err)
	}
	// The picture is ten times the video's size.
	shown, err := png.Decode(bytes.NewReader(picture))
	if err != nil {
		t.Fatal(err)
	}
	if r, _, b, _ := shown.At(498, 80).RGBA(); r != 0xffff || b != 0 {
		t.Errorf("there is no box around the LED")
	}
	if where, _, err = read(path, image.Rect(49, 5, 56, 12)); err != nil || !strings.HasPrefix(where, "--roi 49,5,7,7 (given)") {
		t.Errorf("got %q, %v", where, err)
	}
	if _, _, err = read(path, image.Rect(4, 4, 14, 14)); !errors.As(err, new(*reader.NoTimecodeError)) {
		t.Errorf("on the other light: %v", err)
	}
	if _, _, err = read(path, image.Rect(60, 4, 70, 14)); !strings.Contains(fmt.Sprint(err), "not within the picture of 64 by 48") {
		t.Errorf("over the edge: %v", err)
	}
	unlit, _ := film{seconds: 25, dark: func(float64) bool { return true }}.shoot(t)
	if _, _, err = read(unlit, image.Rectangle{}); !errors.As(err, new(*reader.NoTimecodeError)) {
		t.Errorf("without an LED: %v", err)
	}
}

func TestNamesAreOnlyNames(t *testing.T) {
	path, _ := film{seconds: 25}.shoot(t)
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(filepath.Dir(path))
	for name, c := range map[string]struct{ content, want string }{
		"-y.mp4":             {string(data), "<nil>"},
		"concat:other.mp4":   {string(data), "<nil>"},
		"mouse %d 'a' é.MP4": {string(data), "<nil>"},
		"list.mp4":           {"ffconcat version 1.0\nfile box.mp4\n", "cannot read this as a video"},
		"half.mp4":           {string(data[:len(data)/2]), "has no index"},
	} {
		if err := os.WriteFile(name, []byte(c.content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := reader.Read(t.Context(), name, reader.Options{}); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

// check fails unless at least a share of a recording's frames have a time, each within its stated bound.
func check(t *testing.T, r *recording.Result, truth []float64, share float64) {
	t.Helper()
	timed := 0
	for n, e := range r.Events {
		if math.IsNaN(e.UnixTime) {
			continue
		}
		timed++
		if off := math.Abs(e.UnixTime - truth[n]); off > r.WorstUncertaintySeconds {
			t.Fatalf("%s: frame %d is off by %.1f ms, with a bound of %.1f ms", r.Input, n, 1e3*off, 1e3*r.WorstUncertaintySeconds)
		}
	}
	t.Logf("%s: %d of %d frames timed", filepath.Base(r.Input), timed, len(truth))
	if len(r.Events) != len(truth) || float64(timed) < share*float64(len(truth)) {
		t.Errorf("%s: %d of %d frames have a time; %q", r.Input, timed, len(r.Events), r.Problems)
	}
}

func TestAnLEDThatIsOftenHidden(t *testing.T) {
	for name, f := range map[string]film{
		"by a dark animal": {seconds: 190, cover: 10, dark: func(at float64) bool { return math.Mod(at, 13.3) > 9 }},
		"by a pale animal": {seconds: 190, cover: 200, dark: func(at float64) bool { return math.Mod(at, 13.3) > 9 }},
		"by a grey animal": {seconds: 190, cover: 100, dark: func(at float64) bool { return math.Mod(at, 13.3) > 9 }},
	} {
		t.Run(name, func(t *testing.T) {
			path, truth := f.shoot(t)
			r, err := recording.Decode(t.Context(), path, recording.Options{})
			if err != nil {
				t.Fatal(err)
			}
			check(t, r, truth, 0.9)
		})
	}
}

func TestTheMiniscopesTimestamps(t *testing.T) {
	const frames = 1000
	whole, truth := film{seconds: 166, keep: func(n int) bool { return n%700 < 650 || n%700 > 652 }}.shoot(t)
	folder := split(t, whole, frames)
	decode := func(rows int, share float64) (losses int, problems string) {
		text := "Frame Number,Time Stamp (ms),Buffer Index\n"
		for n, at := range truth[:rows] {
			text += fmt.Sprintf("%d,%.0f,0\n", n, 1000*(at-truth[0])+float64(n*n%5))
		}
		if err := os.WriteFile(filepath.Join(folder, "timeStamps.csv"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		first := 0
		for r, err := range recording.DecodePieces(t.Context(), recording.Pieces(filepath.Join(folder, "0.avi"), recording.Options{}), recording.Options{}) {
			if err != nil {
				t.Fatal(err)
			}
			check(t, r, truth[first:first+len(r.Events)], share)
			for _, l := range r.Losses {
				if at := first + int(l.To); l.To == l.From+1 && l.Count == 3 && truth[at]-truth[at-1] > 0.1 {
					losses++
				}
			}
			first, problems = first+len(r.Events), problems+strings.Join(r.Problems, "\n")
		}
		return losses, problems
	}
	if losses, problems := decode(len(truth), 1); losses != 7 || strings.Contains(problems, "timeStamps.csv") {
		t.Errorf("%d losses were placed exactly; %s", losses, problems)
	}
	if _, problems := decode(len(truth)-10, 0); !strings.Contains(problems, "the video has 959 frames, but timeStamps.csv has 949 rows") {
		t.Error(problems)
	}
}

// split returns a folder with a video's frames in 0.avi, 1.avi and so on.
func split(t *testing.T, whole string, frames int) string {
	t.Helper()
	folder := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "ffmpeg", "-v", "error", "-i", whole, "-c:v", "mjpeg", "-q:v", "2", "-f", "segment",
		"-segment_time", fmt.Sprint(float64(frames)/30-1e-4), "-reset_timestamps", "1", filepath.Join(folder, "%d.avi")).CombinedOutput(); err != nil {
		t.Fatalf("ffmpeg: %v: %s", err, out)
	}
	return folder
}

// Each file is too short to show where the LED is. One is lost, and one is cut off.
func TestNumberedFiles(t *testing.T) {
	const frames, lost, broken = 250, 18, 20
	whole, truth := film{seconds: 200}.shoot(t)
	folder := split(t, whole, frames)
	name := func(n int) string { return filepath.Join(folder, fmt.Sprint(n, ".avi")) }
	if err := errors.Join(os.Remove(name(lost)), os.Truncate(name(broken), 100)); err != nil {
		t.Fatal(err)
	}
	decoded := 0
	for r, err := range recording.DecodePieces(t.Context(), recording.Pieces(name(9), recording.Options{}), recording.Options{}) {
		if err != nil {
			t.Log(err) // as it must be for what follows the gaps
			continue
		}
		n, _ := strconv.Atoi(strings.TrimSuffix(filepath.Base(r.Input), ".avi"))
		share := 1.0
		if n >= lost-1 {
			share = 0 // Nothing says how long the gaps are, and what follows them is short.
		}
		check(t, r, truth[n*frames:(n+1)*frames], share)
		decoded++
	}
	if decoded < lost {
		t.Errorf("%d files were decoded", decoded)
	}
}
