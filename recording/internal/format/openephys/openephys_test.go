package openephys

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func integers(t testing.TB, values ...int64) []byte {
	var b bytes.Buffer
	if err := npy.WriteHeader(&b, npy.Header{Type: npy.Int64, Shape: []int64{int64(len(values))}}); err != nil {
		t.Fatal(err)
	}
	out, err := binary.Append(b.Bytes(), binary.LittleEndian, values)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestNumbering(t *testing.T) {
	s := Stream{Folder: t.TempDir()}
	numbers := []int64{10, 11, 12, 20, 21, 30, 32, 33}
	scantest.Write(t, s.Folder, "sample_numbers.npy", integers(t, numbers...))
	runs, _, err := readNumbers(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	for want, sample := range numbers {
		if row := epoch(runs).row(sample); row != int64(want) {
			t.Errorf("sample number %d is in row %d, want %d", sample, row, want)
		}
	}
	for _, sample := range []int64{9, 13, 31, 34} {
		if row := epoch(runs).row(sample); row != noRow {
			t.Errorf("sample number %d was not recorded, but is given row %d", sample, row)
		}
	}
}

func TestNumbersThatComeTwice(t *testing.T) {
	n := numbering{runs: []trace.Run{{Number: 50, Count: 100}, {Row: 100, Count: 200}}}
	for name, c := range map[string]struct {
		events []Event
		want   []int64
	}{
		"the events start again too": {[]Event{{Sample: 60}, {Sample: 140}, {Sample: 70, Line: 1}, {Sample: 80}}, []int64{10, 90, 170, 180}},
		"they do not":                {[]Event{{Sample: 10}, {Sample: 60}, {Sample: 160}}, []int64{110, noRow, 260}},
	} {
		if rows, _ := n.place(c.events); !slices.Equal(rows, c.want) {
			t.Errorf("%s: got rows %v, want %v", name, rows, c.want)
		}
	}
}

func TestEventsGoWithTheStreamWhoseClockTheyAreOn(t *testing.T) {
	board := func(id string) string {
		return `{"folder_name": "Board-` + id + `.Data/", "stream_name": "Data", "sample_rate": 3e4, "num_channels": 1,
			"channels": [{"history": "Board -> Network Events -> Record Node"}]}`
	}
	const network = `{"folder_name": "Network_Events-108.Data/TTL/", "stream_name": "Data", "sample_rate": 3e4, "source_processor": "Network Events"}`
	const otherBoard = `{"folder_name": "Board-101.Data/TTL/", "stream_name": "Data", "sample_rate": 3e4, "source_processor": "Board"}`
	for _, c := range []struct {
		name, continuous, events string
		folders                  []int // of TTL events, in each stream
	}{
		{"a later processor", board("100"), network, []int{1}},
		{"a second device", board("100"), otherBoard, []int{0, 1}},
		{"either of two streams", board("100") + "," + board("101"), network, []int{0, 0, 1}},
		{"another stream", board("100"), strings.ReplaceAll(network, "Data", "LFP"), []int{0, 1}},
	} {
		streams, err := parseStructure([]byte(`{"continuous": [`+c.continuous+`], "events": [`+c.events+`]}`), "root")
		var got []int
		for _, s := range streams {
			got = append(got, len(s.TTLFolders))
		}
		if !slices.Equal(got, c.folders) {
			t.Errorf("events of %s: got %v and error %v, want %v", c.name, got, err, c.folders)
		}
	}
}

func FuzzStructure(f *testing.F) {
	f.Add([]byte(`{"continuous":[{"folder_name":"A/","sample_rate":3e4,"num_channels":1,"channels":[{"channel_name":"x"}]}],
		"events":[{"folder_name":"B\\TTL_1/","sample_rate":1}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		streams, _ := parseStructure(text, "root")
		for _, s := range streams {
			for _, folder := range append(s.TTLFolders, s.Folder) {
				if folder != "" && !strings.HasPrefix(folder, "root"+string(filepath.Separator)) || s.Rate <= 0 {
					t.Errorf("accepted %+v", s)
				}
			}
		}
	})
}

func FuzzColumns(f *testing.F) {
	f.Add(integers(f, 1, -1, 2), integers(f, 5, 6, 9))
	f.Fuzz(func(t *testing.T, states, numbers []byte) {
		folder := t.TempDir()
		scantest.Write(t, folder, "states.npy", states)
		scantest.Write(t, folder, "sample_numbers.npy", numbers)
		if events, _, _ := ReadTTL(t.Context(), folder, 1000); len(events) > len(states) {
			t.Errorf("%d bytes gave %d events", len(states), len(events))
		}
		if runs, _, err := readNumbers(t.Context(), Stream{Folder: folder, Rate: 1000}); err == nil && numbered(runs) > int64(len(numbers)) {
			t.Errorf("%d bytes gave %d numbers", len(numbers), numbered(runs))
		}
	})
}
