package recording

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/atomicfile"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

// A version rises only when an older release would misread a newer file.
const (
	formatVersion   = 1
	harpTimeVersion = 2 // of a table in Harp time
)

// A table in Harp time has this time_scale, and its times in an array of their own,
// so that no program takes them for UTC.
const harpScale, harpName = "harp", "harp_s"

// tableMetadata is the JSON in a table's _metadata array.
type tableMetadata struct {
	FormatVersion int       `json:"rigclock_format_version"`
	TimeScale     string    `json:"time_scale,omitempty"`
	Unmapped      []Stretch `json:"unmapped"`
	Warning       string    `json:"warning,omitempty"`
	Verdict       Verdict   `json:"verdict,omitempty"`
	Problems      []string  `json:"problems,omitempty"`
	Findings      []Finding `json:"findings,omitempty"`
	Segments      []Segment `json:"segments,omitempty"`

	Axis *storedAxis `json:"axis,omitempty"`
	// These tell one recording from another of the same name.
	SourcePath  string `json:"source_path,omitempty"`
	SourceBytes int64  `json:"source_bytes,omitempty"`
	SourcePart  string `json:"source_part,omitempty"`

	Piece     *Piece     `json:"piece,omitempty"`
	Losses    []Loss     `json:"losses,omitempty"`
	SenderLog *SenderLog `json:"sender_log,omitempty"`

	UncertaintySeconds      float64 `json:"uncertainty_s,omitempty"`
	WorstUncertaintySeconds float64 `json:"worst_uncertainty_s,omitempty"`

	// NeuroKairos has these keys too.
	SourceFile     string `json:"source_file,omitempty"`
	RecordingStart string `json:"recording_start,omitempty"`
	RecordingStop  string `json:"recording_stop,omitempty"`
	Stratum        int    `json:"stratum,omitempty"`
	SyncPrecision  string `json:"UTC_sync_precision,omitempty"`
}

// Save writes the table as an NPZ file, atomically. It refuses to replace any of inputs.
func (t *ClockTable) Save(path string, inputs ...string) error {
	return atomicfile.Write(path, inputs, t.write)
}

func (t *ClockTable) write(w io.Writer) error {
	metadata := t.metadata
	metadata.FormatVersion, metadata.Axis = formatVersion, storeAxis(t.axis)
	if len(metadata.Unmapped) == 0 {
		metadata.Unmapped = []Stretch{}
	} else {
		metadata.Warning = "np.interp on source and reference gives wrong times in the unmapped stretches; on strict_source and strict_reference it gives NaN there"
	}
	reference := t.reference
	strictSource, strictReference := t.strictRows()
	var counts []npy.Member
	if t.harpTime {
		metadata.FormatVersion, metadata.TimeScale = harpTimeVersion, harpScale
		counts = []npy.Member{{Name: harpName, Array: npy.Vector(reference)}, {Name: "strict_" + harpName, Array: npy.Vector(strictReference)}}
		reference, strictReference = noTimes(len(reference)), noTimes(len(strictReference))
	}
	text, err := json.Marshal(metadata)
	if err != nil {
		return err
	}
	members := []npy.Member{
		{Name: "source", Array: npy.Vector(t.source)},
		{Name: "reference", Array: npy.Vector(reference)},
		{Name: "nominal_rate", Array: npy.Scalar(t.rate)},
		{Name: "_metadata", Array: npy.String(string(text))},
		{Name: "strict_source", Array: npy.Vector(strictSource)},
		{Name: "strict_reference", Array: npy.Vector(strictReference)},
	}
	if t.units != "" {
		members = append(members, npy.Member{Name: "source_units", Array: npy.String(string(t.units))})
	}
	// A table is of use without them, and of none if it is too large to load.
	if t.axis != nil && t.axis.Stamps != nil && len(t.axis.Stamps) <= npy.MaxItems {
		members = append(members, npy.Member{Name: stampsName, Array: npy.Vector(t.axis.Stamps)})
	}
	for _, column := range t.optionalColumns() {
		if *column.values != nil {
			members = append(members, npy.Member{Name: column.name, Array: npy.Vector(*column.values)})
		}
	}
	return npy.WriteNPZ(w, append(members, counts...)...)
}

type tableColumn struct {
	name   string
	values *[]float64
}

func (t *ClockTable) optionalColumns() []tableColumn {
	return []tableColumn{
		{"uncertainty_s", &t.uncertainty},
		{"sync_stratum", &t.stratum},
		{"sync_dispersion_upperbound_ms", &t.dispersionMs},
		{"sender_error_bound_s", &t.senderBound},
		{"sender_state", &t.senderState},
		{"utc_uncertainty_s", &t.utcUncertainty},
		{"sender_step_s", &t.senderStep},
		{"sender_pulses_disturbed", &t.senderDisturbed},
	}
}

// strictRows returns rows on which np.interp does what ToUTC does. The main arrays
// cannot: NeuroKairos refuses a table with a NaN in them.
func (t *ClockTable) strictRows() (source, reference []float64) {
	add := func(position, unixTime float64) {
		if n := len(source); n == 0 || position > source[n-1] {
			source, reference = append(source, position), append(reference, unixTime)
		}
	}
	low, high := t.toUTC.low, t.toUTC.high
	add(math.Nextafter(low, math.Inf(-1)), math.NaN())
	add(low, t.toUTC.at(low))
	for i, position := range t.source {
		if i > 0 && math.IsNaN(t.toUTC.slope[i]) {
			add((t.source[i-1]+position)/2, math.NaN())
		}
		add(position, t.reference[i])
	}
	add(high, t.toUTC.at(high))
	add(math.Nextafter(high, math.Inf(1)), math.NaN())
	return source, reference
}

// LoadClockTable opens a table that rigclock or NeuroKairos wrote.
func LoadClockTable(path string) (*ClockTable, error) {
	z, err := npy.OpenNPZ(path)
	if err != nil {
		return nil, err
	}
	defer z.Close()
	if !z.Has("source") || !z.Has("reference") {
		return nil, fmt.Errorf("%s is not a clock table; name the .clocktable.npz file that `rigclock decode` wrote", path)
	}
	t := new(ClockTable)
	if err := t.read(z); err != nil {
		return nil, fmt.Errorf("cannot use the clock table %s: %w; decode the recording again", path, err)
	}
	return t, nil
}

// With npy.MaxItems, these keep two tables of any content within 4 GB of address space.
const (
	mostValues = 48_000_000 // in all columns together
	mostCommas = 500_000    // in the metadata, where a few bytes can stand for a whole Segment
)

func (t *ClockTable) read(z *npy.NPZ) (err error) {
	if z.Has("_metadata") {
		text, err := z.Text("_metadata")
		if err != nil {
			return err
		}
		if t.metadata, err = parseMetadata(text); err != nil {
			return err
		}
	}
	times, total := tableColumn{"reference", &t.reference}, 0
	if t.harpTime = t.metadata.TimeScale == harpScale; t.harpTime {
		times.name = harpName
	} else if t.metadata.FormatVersion == harpTimeVersion {
		return fmt.Errorf("its times are on the unknown scale %.20q; upgrade rigclock", t.metadata.TimeScale)
	}
	for _, column := range append(t.optionalColumns(), tableColumn{"source", &t.source}, times) {
		if z.Has(column.name) {
			if *column.values, err = z.Floats(column.name); err != nil {
				return err
			}
		}
		if total += len(*column.values); total > mostValues {
			return fmt.Errorf("its columns have more than the limit of %d values", mostValues)
		}
	}
	if z.Has("nominal_rate") {
		if t.rate, err = z.Float("nominal_rate"); err != nil {
			return err
		}
	}
	if t.units, err = readUnits(z, ""); err != nil {
		return err
	}
	if t.axis, err = t.metadata.Axis.load(z, t.units); err != nil {
		return err
	}
	return t.prepare()
}

func readUnits(z *npy.NPZ, otherwise Units) (Units, error) {
	if !z.Has("source_units") {
		return otherwise, nil
	}
	units, err := z.Text("source_units")
	return Units(units), err
}

var versionKey = regexp.MustCompile(`"rigclock_format_version"\s*:\s*(\d+)`)

func parseMetadata(text string) (m tableMetadata, err error) {
	version := versionKey.FindStringSubmatch(text)
	if version == nil {
		// Another program's keys are its own, and Python writes NaN, which is not JSON.
		return m, nil
	}
	if err := json.Unmarshal([]byte(version[1]), &m.FormatVersion); err != nil || m.FormatVersion > harpTimeVersion {
		return m, fmt.Errorf("it has format version %.10s, and this rigclock reads up to %d; upgrade rigclock", version[1], harpTimeVersion)
	}
	if strings.Count(text, ",") > mostCommas {
		return m, fmt.Errorf("its metadata has more than the limit of %d entries", mostCommas)
	}
	if err := json.Unmarshal([]byte(text), &m); err != nil {
		return m, fmt.Errorf("its metadata is damaged: %w", err)
	}
	return m, nil
}
