package video

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/shutter"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// miniscopeStamps is the file in which the UCLA Miniscope's software stamps the frames of all its numbered videos.
const miniscopeStamps = "timeStamps.csv"

// stampEndings follow a video's name, without its extension, in that of a file of its timestamps.
var stampEndings = []string{"_timestamps.csv", "_timestamps.txt", "-timestamps.csv", ".timestamps.csv", "_timeStamps.csv", ".pts"}

// sidecar is a file beside the videos with a row for each frame.
type sidecar struct {
	path   string
	frames int
	// perFile is the frames in each of the numbered videos that share it, or 0 if it is one video's.
	perFile int
	lost    []trace.Skip
	// placesFiles says that the recording never paused, and that its files are as long as perFile says.
	placesFiles bool
	err         error
}

// findSidecar returns the path of a video's timestamps, or "", and the video's number if it shares them.
func findSidecar(video string) (path string, number int, shared bool) {
	exists := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && info.Mode().IsRegular()
	}
	stem := strings.TrimSuffix(video, filepath.Ext(video))
	for _, ending := range stampEndings {
		if exists(stem + ending) {
			return stem + ending, 0, false
		}
	}
	path = filepath.Join(filepath.Dir(video), miniscopeStamps)
	if n, err := strconv.ParseUint(filepath.Base(stem), 10, 16); err == nil && exists(path) {
		return path, int(n), true
	}
	return "", 0, false
}

// isMiniscopeStamps reports whether a file is the timestamps of the numbered videos beside it.
func isMiniscopeStamps(path string) bool {
	if filepath.Base(path) != miniscopeStamps {
		return false
	}
	_, err := os.Stat(filepath.Join(filepath.Dir(path), "0.avi"))
	return err == nil
}

// framesPerFile returns what the Miniscope's software says beside its videos, or 0.
func framesPerFile(folder string) int {
	var meta struct{ FramesPerFile uint16 }
	if text, err := os.ReadFile(filepath.Join(folder, "metaData.json")); err != nil || json.Unmarshal(text, &meta) != nil {
		return 0
	}
	return int(meta.FramesPerFile)
}

// readStamps returns a table's times, in any unit.
func readStamps(path string) (times []float64, err error) {
	text, err := textfile.Open(path, textfile.Options{})
	if err != nil {
		return nil, err
	}
	defer text.Close()
	table, err := textfile.NewTable(text)
	if err != nil {
		return nil, err
	}
	column := 0
	for column < table.Width && (!table.Numeric(column) || table.Width > 1 && !table.NamedTime(column)) {
		column++
	}
	if column == table.Width {
		return nil, errors.New("no column is named as one of times")
	}
	for table.Next() {
		at, _, dated := textfile.ParseDateTime(table.Row().Cell(column))
		if !dated {
			if at, err = table.Float(column); err != nil && !table.CutOff() {
				return nil, err
			}
		}
		times = append(times, at)
	}
	return times, table.Err()
}

// useSidecars compares each piece's frames with the timestamps beside it. Where they agree
// in number, these place the frames that the camera lost.
func (r *run) useSidecars() {
	read := map[string]*sidecar{}
	for _, p := range r.pieces {
		path, number, shared := findSidecar(p.path)
		if path == "" {
			continue
		}
		s := read[path]
		if s == nil {
			times, err := readStamps(path)
			s = &sidecar{path: path, frames: len(times), lost: shutter.Lost(times), err: err}
			if read[path] = s; shared {
				s.perFile = cmp.Or(framesPerFile(filepath.Dir(path)), r.usualCount())
				s.placesFiles = shutter.Unbroken(times) && s.perFile == r.usualCount()
			}
		}
		s.inform(p, number)
	}
}

// usualCount returns the frames in a full file: all but the last are, and the software's default is 1,000.
func (r *run) usualCount() int {
	if len(r.pieces) == 1 {
		return max(r.pieces[0].count, 1000)
	}
	return slices.MaxFunc(r.pieces, func(a, b *piece) int { return cmp.Compare(a.count, b.count) }).count
}

func (s *sidecar) inform(p *piece, number int) {
	first, rows := int64(number)*int64(s.perFile), int64(s.frames)
	if s.perFile > 0 {
		rows = min(max(rows-first, 0), int64(s.perFile))
	}
	t, name := p.trace, filepath.Base(s.path)
	switch {
	case t == nil:
		return
	case s.err != nil:
		t.Findings = append(t.Findings, trace.Finding{Name: "timestamps", Value: fmt.Sprintf("%s was not used: %v", name, s.err)})
	case rows != int64(p.count):
		t.Warnings = append(t.Warnings, fmt.Sprintf("the video has %d frames, but %s has %d rows for it, so one of them is incomplete; "+
			"the times here are those of the video's frames, and may not fit those rows", p.count, name, rows))
	default:
		t.Findings = append(t.Findings, trace.Finding{Name: "timestamps", Value: name + " has a row for each frame"})
	}
	// In other units, the video's own timestamps show what is missing.
	if rows > 0 && t.Units == trace.Frames {
		s.place(t, float64(first), rows == int64(p.count))
	}
	t.Files = append(t.Files, s.path)
}

// place gives the trace of the frames from a row on its start in the run and, if it has them all, its losses.
func (s *sidecar) place(t *trace.Trace, row float64, whole bool) {
	start := row
	for _, skip := range s.lost {
		if skip.At -= row; skip.At <= 0 {
			start += skip.Length
		} else if skip.At <= t.End && whole {
			t.Skips = append(t.Skips, skip)
		}
	}
	if s.placesFiles {
		t.RunStart = &start
	}
}
