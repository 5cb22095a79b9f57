package sampledtest

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

// OpenEphys is a stream of three channels at 1 kHz.
type OpenEphys struct {
	Wire      scantest.Wire
	ADC       []float64             // the last channel, or nil for noise
	TTL       map[int]scantest.Wire // by the line's number in the GUI
	Old       bool                  // as version 0.5 wrote it
	Crashed   bool                  // the headers still give no length
	DropAfter int                   // the row after which 700 sample numbers are skipped, or 0
	NoSamples bool
	First     int64 // in place of FirstNumber
}

// FirstNumber is the sample number of row 0.
const FirstNumber = 5_000_000_000

// Write returns the recording's folder, and the file under which its stream is listed.
func (r OpenEphys) Write(t *testing.T, folder string) (root, entry string) {
	t.Helper()
	root = filepath.Join(folder, "Record Node 101", "experiment1", "recording1")
	stream, ttl, states, numbers := "Acquisition_Board-100.Rhythm Data", "TTL", "states.npy", "sample_numbers.npy"
	messages := "Software Time (milliseconds since midnight Jan 1st 1970 UTC): 1777890043000\r\n" +
		"Start Time for NI-DAQmx (102) - Rhythm Data @ 1000 Hz: 7\r\nStart Time for Acquisition Board (100) - Rhythm Data @ 1000 Hz: %d\r\n"
	if r.Old {
		messages = "Software time: 108830@1000000Hz\nProcessor: Rhythm FPGA Id: 100 subProcessor: 0 start time: %d@1000Hz\n"
		stream, ttl, states, numbers = "Rhythm_FPGA-100.0", "TTL_1", "channel_states.npy", "timestamps.npy"
	}
	column := func(name string, typ npy.Type, values []int64) string {
		var b bytes.Buffer
		shape := int64(len(values))
		if r.Crashed {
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
		if r.DropAfter > 0 && row > r.DropAfter {
			row += 700
		}
		return cmp.Or(r.First, FirstNumber) + int64(row)
	}
	var events [][2]int64
	for line, w := range r.TTL {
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
	if !r.NoSamples {
		for row := range r.Wire.Rows {
			rows = append(rows, number(row))
		}
		column(filepath.Join("continuous", stream, numbers), npy.Int64, rows)
		entry = scantest.Write(t, root, filepath.Join("continuous", stream, "continuous.dat"), scantest.Int16(r.Wire.Among(3, map[int][]float64{2: r.ADC})...))
		continuous = fmt.Sprintf(`{"folder_name": "%s/", "sample_rate": 1000.0, "num_channels": 3, "channels": [
			{"channel_name": "CH1", "bit_volts": 0.195, "units": "uV"}, {"channel_name": "CH2", "bit_volts": 0.195, "units": "uV"},
			{"channel_name": "ADC1", "bit_volts": 0.00015258789, "units": "V"}]}`, stream)
	}
	scantest.Write(t, root, "sync_messages.txt", fmt.Appendf(nil, messages, number(0)))
	scantest.Write(t, root, "structure.oebin", fmt.Appendf(nil, `{"GUI version": "0.6.7", "continuous": [%s], "events": [
		{"folder_name": "%s/%s/", "sample_rate": 1000.0, "type": "int16"},
		{"folder_name": "MessageCenter/", "sample_rate": 1000.0, "type": "string"}], "spikes": []}`, continuous, stream, ttl))
	return root, entry
}
