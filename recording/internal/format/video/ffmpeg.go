// Package video reads the timecode from an LED in a video. ffmpeg does the decoding.
package video

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// containers are the formats that ffmpeg may take the file for. Playlists and scripts
// are left out: they make it open other files, whatever the name ends in.
const containers = "mov,matroska,avi,mpegts,mpeg,mpegvideo,asf,flv,ogg,nut,mxf,dv,h264,hevc,m4v,mjpeg,yuv4mpegpipe,ivf,cine,ser"

// File is a video.
type File struct {
	path    string
	program string
	input   []string // the arguments that open the file
	sync    string   // the option that keeps every frame, once

	// Width and Height are those of the picture as a player shows it.
	Width, Height int
	// Rate is the frames a second that the file states, or 0.
	Rate float64
	// Duration is 0 if the file states none.
	Duration time.Duration
}

var (
	durationLine = regexp.MustCompile(`(?m)^\[info\]   Duration: (\d+):(\d+):([\d.]+)`)
	rateLine     = regexp.MustCompile(`(?m)^\[info\] {2,4}Stream #.*: Video: .* ([\d.]+)(k?) fps`)
	frameLine    = regexp.MustCompile(`^\[Parsed_showinfo_\d+ @ [^\]]+\] (?:\[info\] )?n: *\d+ +pts: *(\S+)`)
	errorLine    = regexp.MustCompile(`^(?:\[[^\]]* @ [^\]]+\] )*\[(?:error|fatal)\] (.*)`)
)

// Open checks that ffmpeg can read the video at path.
func Open(ctx context.Context, path string) (*File, error) {
	program, err := exec.LookPath("ffmpeg")
	if err != nil {
		return nil, errors.New("reading a video needs ffmpeg, which is not on the PATH; install it " +
			"(Debian or Ubuntu: sudo apt install ffmpeg; macOS: brew install ffmpeg; Windows: winget install ffmpeg)")
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// "file:" keeps a name such as "-y.mp4" or "concat:a.mp4" a name.
	f := &File{path: path, program: program, sync: "-fps_mode", input: []string{"-protocol_whitelist", "file", "-format_whitelist", containers, "-i", "file:" + absolute}}
	first, log, err := f.still(ctx, 0)
	if err != nil && strings.Contains(log, "Unrecognized option 'fps_mode'") {
		f.sync = "-vsync" // before ffmpeg 5.1
		first, log, err = f.still(ctx, 0)
	}
	if err != nil {
		return nil, err
	}
	f.Width, f.Height = first.Bounds().Dx(), first.Bounds().Dy()
	if m := durationLine.FindStringSubmatch(log); m != nil {
		f.Duration, _ = time.ParseDuration(m[1] + "h" + m[2] + "m" + m[3] + "s")
	}
	if m := rateLine.FindStringSubmatch(log); m != nil {
		f.Rate, _ = strconv.ParseFloat(strings.Replace(m[1]+m[2], "k", "e3", 1), 64)
	}
	return f, nil
}

// command returns a run of ffmpeg on the first video stream that is not a cover picture.
func (f *File) command(ctx context.Context, before []string, after ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, f.program, slices.Concat(
		[]string{"-nostdin", "-hide_banner", "-nostats", "-loglevel", "repeat+level+info"}, before, f.input,
		[]string{"-map", "0:V:0", f.sync, "passthrough"}, after, []string{"pipe:1"})...)
	cmd.Env = append(cmd.Environ(), "AV_LOG_FORCE_NOCOLOR=1")
	cmd.WaitDelay = 5 * time.Second
	return cmd
}

// complaints gathers the errors in ffmpeg's log.
type complaints struct {
	count int
	first []string
}

func (c *complaints) note(line string) {
	if m := errorLine.FindStringSubmatch(strings.TrimSpace(line)); m != nil {
		if c.count++; len(c.first) < 2 {
			c.first = append(c.first, m[1])
		}
	}
}

func (c *complaints) String() string { return strconv.Quote(strings.Join(c.first, "; ")) }

func (c *complaints) failure(err error) error {
	cause := fmt.Sprint(err)
	if c.count > 0 {
		cause = c.String()
	}
	if strings.Contains(cause, "moov atom") {
		return errors.New("the video has no index: its recording or its copy did not finish; copy it again, or repair it")
	}
	return fmt.Errorf("ffmpeg cannot read this as a video (%s); check that it plays", cause)
}

// frames passes each frame through filter, which must leave size grey pixels, to use,
// until use returns false. A frame's time is in seconds, or NaN. It returns a
// warning if ffmpeg found the video damaged.
func (f *File) frames(parent context.Context, filter string, size int, use func(pixels []byte, seconds float64) bool) (warning string, err error) {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	// showinfo logs each frame's time, here in microseconds. Afterwards the frames are
	// stamped anew, so that odd timestamps do not trouble the output.
	cmd := f.command(ctx, nil, "-vf", filter+",format=gray,settb=AVTB,showinfo,setpts=N/TB", "-flush_packets", "1", "-f", "rawvideo")
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return "", err
	}
	stderr, err := cmd.StderrPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", fmt.Errorf("cannot start ffmpeg: %w", err)
	}
	// The log runs ahead of the frames by no more than the few in ffmpeg's filters.
	times := make(chan float64, 1<<12)
	var log complaints
	go func() {
		defer close(times)
		readLog(stderr, times, &log)
	}()

	stopped, err := pair(stdout, times, size, use)
	if stopped || err != nil {
		cancel()
	}
	unpaired := 0
	for range times {
		unpaired++
	}
	switch failed := cmd.Wait(); {
	case parent.Err() != nil:
		return "", parent.Err()
	case stopped:
		return "", nil
	case failed != nil && err == nil:
		return "", log.failure(failed)
	case err != nil || unpaired > 0:
		return "", fmt.Errorf("%w; try another version of ffmpeg", cmp.Or(err, errUnpaired))
	case log.count > 0:
		return fmt.Sprintf("the video is damaged, so other programs may count its frames differently; ffmpeg says %v", &log), nil
	}
	return "", nil
}

var errUnpaired = errors.New("ffmpeg did not give one timestamp for each frame")

func readLog(stderr io.Reader, times chan<- float64, log *complaints) {
	for lines := bufio.NewReaderSize(stderr, 64<<10); ; {
		line, _, err := lines.ReadLine()
		if err != nil {
			return
		}
		if m := frameLine.FindSubmatch(line); m == nil {
			log.note(string(line))
		} else if micros, err := strconv.ParseInt(string(m[1]), 10, 64); err == nil {
			times <- float64(micros) / 1e6
		} else {
			times <- math.NaN()
		}
	}
}

// pair gives each frame its time, which ffmpeg logs before it writes the frame.
func pair(stdout io.Reader, times <-chan float64, size int, use func([]byte, float64) bool) (stopped bool, err error) {
	const patience = time.Minute
	timer := time.NewTimer(patience)
	defer timer.Stop()
	pixels, frames := make([]byte, size), bufio.NewReaderSize(stdout, 64<<10)
	for {
		if _, err := io.ReadFull(frames, pixels); errors.Is(err, io.EOF) {
			return false, nil
		} else if err != nil {
			return false, fmt.Errorf("reading a frame from ffmpeg: %w", err)
		}
		timer.Reset(patience)
		select {
		case seconds, ok := <-times:
			if !ok {
				return false, errUnpaired
			}
			if !use(pixels, seconds) {
				return true, nil
			}
		case <-timer.C:
			return false, errUnpaired
		}
	}
}
