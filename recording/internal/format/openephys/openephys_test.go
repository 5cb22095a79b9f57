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
	n, err := ReadNumbering(t.Context(), s, 99)
	if err != nil {
		t.Fatal(err)
	}
	for want, sample := range numbers {
		if row, ok := n.Row(sample); !ok || row != int64(want) {
			t.Errorf("sample number %d is in row %d (%v), want %d", sample, row, ok, want)
		}
	}
	for _, sample := range []int64{9, 13, 31, 34} {
		if row, ok := n.Row(sample); ok {
			t.Errorf("sample number %d was not recorded, but is given row %d", sample, row)
		}
	}
	if times, dropped := n.Breaks(); times != 3 || dropped != 16 {
		t.Errorf("got %d breaks of %d samples", times, dropped)
	}
	scantest.Write(t, s.Folder, "sample_numbers.npy", integers(t, 10, 11, 12, 0, 1))
	if _, err := ReadNumbering(t.Context(), s, 5); err == nil || !strings.Contains(err.Error(), "out of order at row 3") {
		t.Errorf("got error %v", err)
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
		if events, _, _ := ReadTTL(t.Context(), folder); len(events) > len(states) {
			t.Errorf("%d bytes gave %d events", len(states), len(events))
		}
		if n, err := ReadNumbering(t.Context(), Stream{Folder: folder}, 100); err == nil {
			if row, ok := n.Row(n.First()); ok && row != 0 {
				t.Errorf("the first sample is in row %d", row)
			}
		}
	})
}
