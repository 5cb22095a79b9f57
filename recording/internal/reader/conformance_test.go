package reader_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/align"
	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

// specimen is a recording in one format, on which the checks that all formats share are run.
type specimen struct {
	format string
	// rate is the rows a second of the wire that write is given: samples, frames or ticks.
	rate float64
	// write puts a recording of the wire in a folder. It returns the file to decode, which
	// is also the one that the checks damage.
	write func(t *testing.T, folder string, w scantest.Wire) string
	// unit is the rows of the wire in one position, if that is not 1: the rate, for seconds.
	unit float64
	// endless is set if the file does not say where the recording began and ended.
	endless bool
}

// specimens has at least one for each format. Test files add theirs with [add].
var specimens = map[string]specimen{}

func add(more map[string]specimen) bool { //nolint:unparam // The result lets a declaration call it.
	maps.Copy(specimens, more)
	return true
}

// trial is a specimen on disk.
type trial struct {
	specimen
	*testing.T
	wire    scantest.Wire
	path    string
	content []byte
}

func TestEveryFormat(t *testing.T) {
	for name, s := range specimens {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s.unit = cmp.Or(s.unit, 1)
			folder := t.TempDir()
			c := trial{specimen: s, T: t, wire: scantest.New(s.rate, 192, 0)}
			c.path = s.write(t, folder, c.wire)
			var err error
			if c.content, err = os.ReadFile(c.path); err != nil {
				t.Fatal(err)
			}
			if found, err := reader.Find(folder); err != nil || !slices.Equal(found, []format.Recording{{Path: c.path, Format: s.format}}) {
				t.Errorf("the folder holds %v, with error %v", found, err)
			}
			c.whole()

			const header = "<Start settings>\nClockrate: 30000\nFields: <voltage int16>\nComment: none at all\n<End settings>\n"
			c.rightOrRefused("with a header", append([]byte(header), c.content...), "")
			c.rightOrRefused("as bare samples", c.content, "dat")
			c.rightOrRefused("cut off", c.content[:len(c.content)*9/10|1], "")
			for _, n := range []int{0, 3, 41, 300} {
				if c.decodes(c.content[:n], "") != nil {
					t.Errorf("its first %d bytes were decoded", n)
				}
			}
		})
	}
}

// decodes returns the result of other content, or nil if that is refused with an error that names the file.
func (c trial) decodes(content []byte, as string) *recording.Result {
	scantest.Write(c, "", c.path, content)
	result, err := recording.Decode(c.Context(), c.path, recording.Options{Reader: format.Options{Format: as}})
	if err != nil && !strings.Contains(err.Error(), filepath.Base(c.path)) {
		c.Errorf("the error for %d bytes does not name the file: %v", len(content), err)
	}
	return result
}

func (c trial) rightOrRefused(what string, content []byte, as string) {
	if result := c.decodes(content, as); result != nil {
		c.checkTimes(what, result.Tables[0], 10, 80, 150)
		if len(content) < len(c.content) && !c.endless && !math.IsNaN(result.Tables[0].ToUTC(c.position(190))) {
			c.Errorf("%s: a position that is gone has a time", what)
		}
	}
}

func (c trial) position(seconds float64) float64 { return math.Round(seconds*c.rate) / c.unit }

// checkTimes allows one row of error.
func (c trial) checkTimes(what string, table *recording.ClockTable, seconds ...float64) {
	for _, at := range seconds {
		position := c.position(at)
		if off := table.ToUTC(position) - c.wire.UTC(position*c.unit); !(math.Abs(off) <= 1/c.rate) {
			c.Errorf("%s: position %g is off by %g s", what, position, off)
		}
	}
}

// whole checks the undamaged file: its times, the ends of its axis, and the way through align and back.
func (c trial) whole() {
	result, err := recording.Decode(c.Context(), c.path, recording.Options{})
	if err != nil {
		c.Fatal(err)
	}
	table := result.Tables[0]
	c.checkTimes("whole", table, 1, 100, 190)
	positions := []float64{c.position(1), c.position(77.7), c.position(190)}
	if !c.endless {
		last := float64(c.wire.Rows-1) / c.unit
		if axis, _ := table.Axis(); axis.First != 0 || axis.Last != last {
			c.Errorf("the axis runs from %g to %g, want 0 to %g", axis.First, axis.Last, last)
		}
		positions = append(positions, 0, last, last+c.position(0.5))
	}
	folder := c.TempDir()
	saved := filepath.Join(folder, "table.npz")
	if err := table.Save(saved); err != nil {
		c.Fatal(err)
	}
	as := string(table.Units())
	times := c.align(align.Job{From: saved, As: as}, positions)
	if !c.endless {
		if beyond := times[len(times)-1]; !math.IsNaN(beyond) {
			c.Errorf("a position past the end got the time %f", beyond)
		}
		times = times[:len(times)-1]
	}
	for i, back := range c.align(align.Job{To: saved}, times) {
		if !(math.Abs(times[i]-c.wire.UTC(positions[i]*c.unit)) <= 1/c.rate && math.Abs(back-positions[i])*c.unit < 0.01) {
			c.Errorf("align takes %g to %f, and that back to %g", positions[i], times[i], back)
		}
	}
}

// align returns what a job makes of some values.
func (c trial) align(job align.Job, values []float64) []float64 {
	var in bytes.Buffer
	if err := errors.Join(npy.WriteHeader(&in, npy.Header{Type: npy.Float64, Shape: []int64{int64(len(values))}}), binary.Write(&in, binary.LittleEndian, values)); err != nil {
		c.Fatal(err)
	}
	folder := c.TempDir()
	job.Events = scantest.Write(c, folder, "in.npy", in.Bytes())
	if _, err := job.Save(c.Context(), filepath.Join(folder, "out.npy")); err != nil {
		c.Fatal(err)
	}
	raw, err := os.ReadFile(filepath.Join(folder, "out.npy"))
	if err != nil {
		c.Fatal(err)
	}
	out := make([]float64, len(values))
	npy.Float64.Floats(out, raw[len(raw)-8*len(out):])
	return out
}
