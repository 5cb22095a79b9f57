package openephys_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// ephysRecording is a stream of three channels at 1 kHz.
type ephysRecording struct {
	wire      scantest.Wire
	adc       []float64             // the last channel, or nil for noise
	ttl       map[int]scantest.Wire // by the line's number in the GUI
	old       bool                  // as version 0.5 wrote it
	crashed   bool                  // the headers still give no length
	dropAfter int                   // the row after which 700 sample numbers are skipped, or 0
	noSamples bool
}

const firstSampleNumber = 5_000_000_000

func (r ephysRecording) write(t *testing.T) (root, entry string) {
	t.Helper()
	root = filepath.Join(t.TempDir(), "Record Node 101", "experiment1", "recording1")
	stream, ttl, states, numbers := "Acquisition_Board-100.Rhythm Data", "TTL", "states.npy", "sample_numbers.npy"
	if r.old {
		stream, ttl, states, numbers = "Rhythm_FPGA-100.0", "TTL_1", "channel_states.npy", "timestamps.npy"
	}
	column := func(name string, typ npy.Type, values []int64) string {
		var b bytes.Buffer
		shape := int64(len(values))
		if r.crashed {
			shape = 0
		}
		if err := npy.WriteHeader(&b, npy.Header{Type: typ, Shape: []int64{shape}}); err != nil {
			t.Fatal(err)
		}
		for _, v := range values {
			b.Write(binary.LittleEndian.AppendUint64(nil, uint64(v))[:typ.Size()])
		}
		return scantest.Write(t, root, name, b.Bytes())
	}
	number := func(row int) int64 {
		if r.dropAfter > 0 && row > r.dropAfter {
			row += 700
		}
		return firstSampleNumber + int64(row)
	}
	var events [][2]int64
	for line, w := range r.ttl {
		for _, p := range w.Pulses {
			events = append(events, [2]int64{number(int(math.Ceil(p.On))), int64(line)}, [2]int64{number(int(math.Ceil(p.Off))), int64(-line)})
		}
	}
	slices.SortFunc(events, func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) })
	var at, state, rows []int64
	for _, e := range events {
		at, state = append(at, e[0]), append(state, e[1])
	}
	column(filepath.Join("events", stream, ttl, numbers), npy.Int64, at)
	entry = column(filepath.Join("events", stream, ttl, states), "<i2", state)
	continuous := ""
	if !r.noSamples {
		for row := range r.wire.Rows {
			rows = append(rows, number(row))
		}
		column(filepath.Join("continuous", stream, numbers), npy.Int64, rows)
		entry = scantest.Write(t, root, filepath.Join("continuous", stream, "continuous.dat"), scantest.Int16(r.wire.Among(3, map[int][]float64{2: r.adc})...))
		continuous = fmt.Sprintf(`{"folder_name": "%s/", "sample_rate": 1000.0, "num_channels": 3, "channels": [
			{"channel_name": "CH1", "bit_volts": 0.195, "units": "uV"}, {"channel_name": "CH2", "bit_volts": 0.195, "units": "uV"},
			{"channel_name": "ADC1", "bit_volts": 0.00015258789, "units": "V"}]}`, stream)
	}
	scantest.Write(t, root, "sync_messages.txt", []byte("Software Time (milliseconds since midnight Jan 1st 1970 UTC): 1777890043000\n"))
	scantest.Write(t, root, "structure.oebin", fmt.Appendf(nil, `{"GUI version": "0.6.7", "continuous": [%s], "events": [
		{"folder_name": "%s/%s/", "sample_rate": 1000.0, "type": "int16"},
		{"folder_name": "MessageCenter/", "sample_rate": 1000.0, "type": "string"}], "spikes": []}`, continuous, stream, ttl))
	return root, entry
}

func TestOpenEphysTTL(t *testing.T) {
	w := scantest.Drifting(1000)
	ttl := map[int]scantest.Wire{3: w, 1: w.WithWidth(0.5)}
	for name, r := range map[string]ephysRecording{
		"0.6": {wire: w, ttl: ttl}, "0.5": {wire: w, ttl: ttl, old: true},
		"after a crash": {wire: w, ttl: ttl, crashed: true}, "dropped samples": {wire: w, ttl: ttl, dropAfter: 13000},
	} {
		t.Run(name, func(t *testing.T) {
			root, entry := r.write(t)
			for _, path := range []string{entry, root, filepath.Join(root, "structure.oebin"), filepath.Join(root, "..", "..")} {
				got := sampledtest.ReadWire(t, w, path, format.Options{})
				sampledtest.Mentions(t, got, "line 3", "row 0 is sample number 5000000000")
				if len(got.Events) != 2*len(w.Pulses) || math.Abs(got.Events[0].Position-w.Pulses[0].On) > 0.5 {
					t.Errorf("the other line gave %v", got.Events)
				}
				if r.dropAfter > 0 && !slices.Equal(got.Skips, []trace.Skip{{At: 13001, Length: 700}}) {
					t.Errorf("got the skips %v", got.Skips)
				}
			}
			sampledtest.ReadWire(t, w, root, format.Options{Bit: new(2)})
			sampledtest.ReadWire(t, ttl[1], root, format.Options{PPS: true})
			sampledtest.LacksTimecode(t, root, format.Options{Bit: new(3)}, "from 0: 0, 2")
		})
	}
}

func TestOpenEphysContinuous(t *testing.T) {
	w := scantest.Drifting(1000)
	root, entry := ephysRecording{wire: w, adc: w.Levels(0, 21626)}.write(t)
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{}), "channel: 2 (ADC1)", "1.65 V")
	if err := os.RemoveAll(filepath.Join(root, "events")); err != nil {
		t.Fatal(err)
	}
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{}), "states.npy is missing")
	scantest.Write(t, root, "structure.oebin", []byte("{\n  oops: 1\n}"))
	_ = sampledtest.Refused(t, entry, format.Options{}, "structure.oebin is damaged", "oops: 1")
	scantest.Write(t, root, "structure.oebin", []byte("{\"continuous\": [{\"folder_name\": \"gone/\", \"units\": \"\xb5V\", \"sample_rate\": 1, \"num_channels\": 1}]}"))
	_ = sampledtest.Refused(t, filepath.Join(root, "structure.oebin"), format.Options{}, "continuous.dat is missing")
	scantest.Write(t, root, "structure.oebin", []byte(`{"continuous": [{"folder_name": "../../x", "sample_rate": 1, "num_channels": 1}]}`))
	_ = sampledtest.Refused(t, entry, format.Options{}, "structure.oebin is damaged", "not inside")

	root, _ = ephysRecording{wire: w}.write(t)
	sampledtest.LacksTimecode(t, root, format.Options{}, "no TTL events", "none of 3 channels")
}

func TestOpenEphysWithBothKinds(t *testing.T) {
	w := scantest.New(1000, 70, 0)
	root, _ := ephysRecording{wire: w, adc: w.Levels(0, 9000), ttl: map[int]scantest.Wire{1: w}}.write(t)
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{}), "line: TTL line 1", "also on channel 2")

	other := scantest.New(1000, 70, time.Hour)
	root, _ = ephysRecording{wire: w, adc: other.Levels(0, 9000), ttl: map[int]scantest.Wire{1: w}}.write(t)
	if err := sampledtest.Refused(t, root, format.Options{}, "differ", "--bit 0", "--channel 2"); errors.As(err, new(*format.NoTimecodeError)) {
		t.Errorf("%v says that there is no timecode", err)
	}
	sampledtest.ReadWire(t, other, root, format.Options{Channel: new(2)})
	sampledtest.ReadWire(t, w, root, format.Options{Bit: new(0)})
}

func TestOpenEphysEventsAlone(t *testing.T) {
	w := scantest.Drifting(1000)
	root, _ := ephysRecording{wire: w, ttl: map[int]scantest.Wire{8: w}, noSamples: true}.write(t)
	got, err := reader.Read(t.Context(), root, format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i := range got.Pulses {
		got.Pulses[i].On -= firstSampleNumber
		got.Pulses[i].Off -= firstSampleNumber
	}
	w.Check(t, got.Pulses, 0.5)
}
