package recording

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// PulseFile is the content of a pulses NPZ.
type PulseFile struct {
	// Pulses have no residuals. Those of the old scripts have the times that the
	// scripts gave them, unchecked.
	Pulses []Pulse
	Units  Units
	// Rate is the estimated number of units in a second, or 0 if the file has none.
	Rate float64
	// Resolution is the step, in units, to which the recording rounded an edge.
	Resolution float64
}

// samplesPerUnit scales positions to the file's whole numbers, in which seconds
// would lose their fractions.
func samplesPerUnit(units Units) float64 {
	if units == trace.Seconds {
		return 1e6
	}
	return 1
}

func (r *Result) writePulses(w io.Writer) error {
	le, scale := binary.LittleEndian, samplesPerUnit(r.Units)
	// The first sample at the new level; an edge outside the recording is at its end.
	sample := func(position, otherwise float64) uint64 {
		if math.IsNaN(position) {
			position = otherwise
		}
		if r.Units == trace.Seconds {
			position = math.Round(position * scale)
		}
		return uint64(max(math.Ceil(position), 0))
	}
	pulses := npy.Array{Header: npy.Header{Shape: []int64{int64(len(r.Pulses))}, Fields: []npy.Field{
		{Name: "on_sample", Type: npy.Uint64},
		{Name: "off_sample", Type: npy.Uint64},
		{Name: "pulse_type", Type: npy.Int8},
		{Name: "unix_time", Type: npy.Float64},
		{Name: "frame_id", Type: npy.Int32},
	}}}
	var on, off []float64
	for _, p := range r.Pulses {
		pulses.Data = le.AppendUint64(pulses.Data, sample(p.On, r.FirstPosition))
		pulses.Data = le.AppendUint64(pulses.Data, sample(p.Off, r.LastPosition))
		pulses.Data = append(pulses.Data, byte(p.Symbol))
		pulses.Data = le.AppendUint64(pulses.Data, math.Float64bits(p.UnixTime))
		pulses.Data = le.AppendUint32(pulses.Data, uint32(p.Frame))
		on, off = append(on, p.On), append(off, p.Off)
	}

	reasonLength := 1
	for _, s := range r.Unmapped {
		reasonLength = max(reasonLength, len([]rune(s.Reason)))
	}
	breaks := npy.Array{Header: npy.Header{Shape: []int64{int64(len(r.Unmapped))}, Fields: []npy.Field{
		{Name: "from_sample", Type: npy.Float64},
		{Name: "to_sample", Type: npy.Float64},
		{Name: "reason", Type: npy.TextType(reasonLength)},
	}}}
	for _, s := range r.Unmapped {
		breaks.Data = le.AppendUint64(breaks.Data, math.Float64bits(s.From*scale))
		breaks.Data = le.AppendUint64(breaks.Data, math.Float64bits(s.To*scale))
		breaks.Data = npy.AppendText(breaks.Data, s.Reason, reasonLength)
	}
	return npy.WriteNPZ(w,
		npy.Member{Name: "pulses", Array: pulses},
		npy.Member{Name: "estimated_sample_rate", Array: npy.Scalar(r.Rate * scale)},
		npy.Member{Name: "discontinuities", Array: breaks},
		npy.Member{Name: "on_position", Array: npy.Vector(on)},
		npy.Member{Name: "off_position", Array: npy.Vector(off)},
		npy.Member{Name: "resolution", Array: npy.Scalar(r.Resolution)},
		npy.Member{Name: "source_units", Array: npy.String(string(r.Units))},
		npy.Member{Name: "rigclock_format_version", Array: npy.Scalar(formatVersion)},
	)
}

// LoadPulses opens a pulses NPZ: rigclock's, or one from the scripts that came
// before it (extract_from_dat.py and extract_from_camera_events.py).
func LoadPulses(path string) (*PulseFile, error) {
	z, err := npy.OpenNPZ(path)
	if err != nil {
		return nil, err
	}
	defer z.Close()
	f := &PulseFile{Resolution: 1}
	switch {
	case z.Has("pulses"):
		err = f.readPulses(z)
	case z.Has("starts") && z.Has("ends"):
		err = f.readStartsAndEnds(z)
	default:
		return nil, fmt.Errorf("%s is not a pulses file: it has no array \"pulses\", nor \"starts\" and \"ends\"", path)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use the pulses file %s: %w; decode the recording again", path, err)
	}
	return f, nil
}

func (f *PulseFile) readPulses(z *npy.NPZ) (err error) {
	var version float64
	for name, value := range map[string]*float64{"rigclock_format_version": &version, "estimated_sample_rate": &f.Rate, "resolution": &f.Resolution} {
		if z.Has(name) {
			if *value, err = z.Float(name); err != nil {
				return err
			}
		}
	}
	if version > formatVersion {
		return fmt.Errorf("it has format version %v, and this rigclock reads up to %d; upgrade rigclock", version, formatVersion)
	}
	if f.Units, err = readUnits(z, trace.Samples); err != nil {
		return err
	}
	if f.Rate /= samplesPerUnit(f.Units); !(f.Rate > 0) || math.IsInf(f.Rate, 0) {
		f.Rate = 0
	}
	pulses, err := z.Array("pulses")
	if err != nil {
		return err
	}
	var columns [5][]float64
	for i, name := range []string{"on_sample", "off_sample", "pulse_type", "unix_time", "frame_id"} {
		field, err := pulses.Field(name)
		if err != nil {
			return err
		}
		if columns[i], err = field.Floats(); err != nil {
			return err
		}
	}
	for i, name := range []string{"on_position", "off_position"} {
		if !z.Has(name) {
			for n := range columns[i] {
				columns[i][n] -= 0.5
			}
		} else if columns[i], err = z.Floats(name); err != nil {
			return err
		}
		if len(columns[i]) != len(columns[2]) {
			return fmt.Errorf("%s has %d rows and pulses has %d", name, len(columns[i]), len(columns[2]))
		}
	}
	for n, symbol := range columns[2] {
		p := Pulse{On: columns[0][n], Off: columns[1][n], Symbol: irig.Invalid, UnixTime: columns[3][n], Frame: int(columns[4][n]), ResidualSeconds: math.NaN()}
		if symbol >= 0 && symbol <= float64(irig.Marker) {
			p.Symbol = irig.Symbol(symbol)
		}
		f.Pulses = append(f.Pulses, p)
	}
	return nil
}

// readStartsAndEnds reads the camera script's counts of the frames before each edge.
func (f *PulseFile) readStartsAndEnds(z *npy.NPZ) error {
	starts, err := z.Floats("starts")
	if err != nil {
		return err
	}
	ends, err := z.Floats("ends")
	if err != nil {
		return err
	}
	f.Units = trace.Frames
	for i, start := range starts {
		p := Pulse{On: start - 0.5, Off: math.NaN(), Symbol: irig.Invalid, UnixTime: math.NaN(), Frame: -1, ResidualSeconds: math.NaN()}
		for len(ends) > 0 && ends[0] <= start {
			ends = ends[1:]
		}
		if len(ends) > 0 && (i == len(starts)-1 || ends[0] <= starts[i+1]) {
			p.Off = ends[0] - 0.5
		}
		f.Pulses = append(f.Pulses, p)
	}
	return nil
}

func readPulseFile(_ context.Context, path string, opts format.Options) (*trace.Trace, error) {
	f, err := LoadPulses(path)
	if err != nil {
		return nil, err
	}
	t := &trace.Trace{Format: "pulses NPZ", Files: []string{path}, Units: f.Units, Resolution: f.Resolution}
	if opts.SampleRate != nil {
		t.NominalRate = *opts.SampleRate
	}
	// The file does not say where the recording began and ended.
	t.Axis.Endless, t.Start, t.End = true, math.Inf(1), math.Inf(-1)
	for _, p := range f.Pulses {
		t.Pulses = append(t.Pulses, trace.Pulse{On: p.On, Off: p.Off})
		for _, position := range []float64{p.On, p.Off} {
			if !math.IsNaN(position) && !math.IsInf(position, 0) {
				t.Start, t.End = min(t.Start, position), max(t.End, position)
			}
		}
	}
	return t, nil
}
