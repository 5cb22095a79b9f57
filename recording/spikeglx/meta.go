package spikeglx

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

// mostMetaBytes is 200 times the size of the largest probe's .meta file.
const mostMetaBytes = 16 << 20

// Meta is the content of a .meta file.
type Meta struct {
	// Stream is "imec", "nidq" or "obx".
	Stream string
	// SampleRate is in samples a second, as calibrated in SpikeGLX.
	SampleRate float64
	// Channels are the saved channels, in the order of the .bin file.
	Channels []Channel

	values map[string]string
}

// Value returns the text of any key, such as "fileCreateTime", or "" if the file lacks
// it. Letter case and a leading "~" make no difference.
func (m *Meta) Value(key string) string { return m.values[foldKey(key)] }

func foldKey(key string) string {
	return strings.ToLower(strings.TrimPrefix(textfile.Trim(key), "~"))
}

// ParseMeta reads the text of a .meta file. Errors call it name.
func ParseMeta(r io.Reader, name string) (*Meta, error) {
	limited := &io.LimitedReader{R: r, N: mostMetaBytes}
	text, err := textfile.NewReader(limited, name, textfile.Options{})
	if err != nil {
		return nil, err
	}
	m := &Meta{values: map[string]string{}}
	for text.Next() {
		// A value may itself hold "=", as CatGT's command line does.
		key, value, ok := strings.Cut(text.Text(), "=")
		if !ok {
			continue
		}
		key, value = foldKey(key), textfile.Trim(value)
		if earlier, repeated := m.values[key]; repeated && earlier != value && (key == "nsavedchans" || strings.HasSuffix(key, "samprate")) {
			return nil, text.Errorf("%s is given twice, as %s and %s; delete the wrong line", key, textfile.Quote(earlier), textfile.Quote(value))
		}
		m.values[key] = value
	}
	if limited.N == 0 {
		return nil, fmt.Errorf("%s is over %d MB long, so it is no .meta file", name, mostMetaBytes>>20)
	}
	if err := text.Err(); err != nil {
		return nil, err
	}
	if err := m.interpret(); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return m, nil
}

func (m *Meta) interpret() error {
	if m.Value("nSavedChans") == "" {
		return errors.New("there is no nSavedChans line, so it is cut off, or is not a .meta file of SpikeGLX")
	}
	saved, err := strconv.Atoi(m.Value("nSavedChans"))
	if err != nil || saved < 1 || saved > samples.MaxChannels {
		return fmt.Errorf("nSavedChans is %s; it must be from 1 to %d", textfile.Quote(m.Value("nSavedChans")), samples.MaxChannels)
	}
	s, err := m.stream()
	if err != nil {
		return err
	}
	m.Stream = s.name
	key := s.prefix + "SampRate"
	if m.SampleRate = m.positive(key); m.SampleRate == 0 {
		return fmt.Errorf("%s is %s; it must be the samples a second, such as 30000.5", key, textfile.Quote(m.Value(key)))
	}
	m.Channels, err = m.channels(s, saved)
	return err
}

func (m *Meta) stream() (stream, error) {
	name := strings.ToLower(m.Value("typeThis"))
	for _, s := range streams {
		if s.name == name || name == "" && m.Value(s.prefix+"SampRate") != "" {
			return s, nil
		}
	}
	return stream{}, fmt.Errorf("typeThis is %s; it must be imec, nidq or obx", textfile.Quote(name))
}

// positive returns a key's number, or 0 unless it is one above 0.
func (m *Meta) positive(key string) float64 {
	v, err := strconv.ParseFloat(m.Value(key), 64)
	if err != nil || !(v > 0) || math.IsInf(v, 0) {
		return 0
	}
	return v
}

// statedBytes returns the size of the .bin file, which is not known while a run goes on.
func (m *Meta) statedBytes() (size int64, ok bool) {
	size, err := strconv.ParseInt(m.Value("fileSizeBytes"), 10, 64)
	return size, err == nil
}

// lossFlags returns the first imErrFlags value that counts a loss, or "". Its key ends
// in the names of its numbers, as _IS_CT_SR_LK_PP_SY_MS: CT counts breaks in the probe's
// own count of samples, PP overflows of its buffer, and MS missed samples.
func (m *Meta) lossFlags() string {
	for _, key := range slices.Sorted(maps.Keys(m.values)) {
		_, names, ok := strings.Cut(key, "_is_")
		counts := strings.Fields(m.values[key])
		for i, name := range strings.Split(names, "_") {
			if ok && strings.HasPrefix(key, "imerrflags") && slices.Contains([]string{"ct", "pp", "ms"}, name) && i+1 < len(counts) && counts[i+1] != "0" {
				return m.values[key]
			}
		}
	}
	return ""
}
