// Package openephys reads the Binary format of the Open Ephys GUI, versions 0.4 and later,
// as "Binary Format" in its manual and BinaryRecording.cpp in its source describe it.
//
// A recording is a folder with structure.oebin, continuous/STREAM/continuous.dat and
// events/STREAM/TTL*/. A stream is a set of channels on one sample clock.
package openephys

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

// StructureName is the file that describes a recording.
const StructureName = "structure.oebin"

// mostStructureBytes allows for some 100,000 channels.
const mostStructureBytes = 32 << 20

// Stream is the continuous channels and TTL lines that share a sample clock.
type Stream struct {
	Name string // of its folders
	// Title is its name in the GUI, which has none before version 0.6.
	Title string
	Rate  float64
	// Folder holds continuous.dat. It is "" if only events were recorded.
	Folder   string
	Channels []Channel
	// TTLFolders each hold the events of a set of lines.
	TTLFolders []string
}

// Channel is one continuous channel.
type Channel struct {
	Name     string  `json:"channel_name"`
	BitVolts float64 `json:"bit_volts"`
	Units    string  `json:"units"`
	// History is the processors that it passed, as "Acquisition Board -> Record Node".
	History string `json:"history"`
}

// DataPath returns the path of the stream's continuous samples.
func (s Stream) DataPath() string { return filepath.Join(s.Folder, "continuous.dat") }

type entry struct {
	Folder   string    `json:"folder_name"`
	Rate     float64   `json:"sample_rate"`
	Count    int       `json:"num_channels"`
	Channels []Channel `json:"channels"`
	// Stream is empty before version 0.6. Only events have a Processor.
	Stream    string `json:"stream_name"`
	Processor string `json:"source_processor"`
}

// madeFrom reports whether a processor further down a continuous stream's chain made
// these events, which are then on that stream's clock. The stream's name alone does not
// show that, since two devices of one kind give their streams the same name.
func (e entry) madeFrom(continuous entry) bool {
	return e.Stream != "" && e.Stream == continuous.Stream && e.Rate == continuous.Rate && len(continuous.Channels) > 0 &&
		slices.Index(strings.Split(continuous.Channels[0].History, " -> "), e.Processor) > 0
}

// parts splits the entry's folder, which must stay inside the recording.
func (e entry) parts() ([]string, error) {
	folder := strings.Trim(strings.ReplaceAll(e.Folder, `\`, "/"), "/")
	if !filepath.IsLocal(folder) {
		return nil, fmt.Errorf("the folder_name %s is not inside the recording", textfile.Quote(e.Folder))
	}
	if e.Rate <= 0 {
		return nil, fmt.Errorf("%s has no sample_rate", textfile.Quote(e.Folder))
	}
	return strings.Split(folder, "/"), nil
}

// ReadStructure returns the streams that a structure.oebin describes.
func ReadStructure(path string) ([]Stream, error) {
	text, err := textfile.Open(path, textfile.Options{})
	if err != nil {
		return nil, err
	}
	defer text.Close()
	var all bytes.Buffer
	for text.Next() {
		all.Write(text.Bytes())
		all.WriteByte('\n')
		if all.Len() > mostStructureBytes {
			return nil, fmt.Errorf("%s is over %d MB long, so it is no description of a recording", path, mostStructureBytes>>20)
		}
	}
	if err := text.Err(); err != nil {
		return nil, err
	}
	streams, err := parseStructure(all.Bytes(), filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w; restore it from the original recording", path, err)
	}
	return streams, nil
}

func parseStructure(text []byte, root string) ([]Stream, error) {
	var structure struct{ Continuous, Events []entry }
	if err := json.Unmarshal(text, &structure); err != nil {
		if e, ok := errors.AsType[*json.SyntaxError](err); ok {
			line, _, _ := bytes.Cut(text[bytes.LastIndexByte(text[:max(0, e.Offset-1)], '\n')+1:], []byte("\n"))
			err = fmt.Errorf("%w, in the line %s", err, textfile.Quote(string(bytes.TrimSpace(line))))
		}
		return nil, err
	}
	var streams []Stream
	for _, e := range structure.Continuous {
		parts, err := e.parts()
		if err != nil {
			return nil, err
		}
		if e.Count < 1 || e.Count > samples.MaxChannels {
			return nil, fmt.Errorf("%s has num_channels %d, outside 1 to %d", textfile.Quote(e.Folder), e.Count, samples.MaxChannels)
		}
		if len(e.Channels) != e.Count {
			e.Channels = make([]Channel, e.Count)
		}
		streams = append(streams, Stream{
			Name: parts[0], Title: e.Stream, Rate: e.Rate, Channels: e.Channels,
			Folder: filepath.Join(root, "continuous", filepath.Join(parts...)),
		})
	}
	for _, e := range structure.Events {
		if !strings.Contains(e.Folder, "TTL") {
			continue
		}
		parts, err := e.parts()
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(streams, func(s Stream) bool { return s.Name == parts[0] })
		if first := slices.IndexFunc(structure.Continuous, e.madeFrom); i < 0 && first >= 0 && !slices.ContainsFunc(structure.Continuous[first+1:], e.madeFrom) {
			i = first
		}
		if i < 0 {
			i, streams = len(streams), append(streams, Stream{Name: parts[0], Rate: e.Rate})
		}
		streams[i].TTLFolders = append(streams[i].TTLFolders, filepath.Join(root, "events", filepath.Join(parts...)))
	}
	return streams, nil
}
