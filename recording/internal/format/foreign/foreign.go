// Package foreign knows the files that labs have beside their recordings, or in place of
// them, and that rigclock does not read. It says what each is, and what to do instead.
package foreign

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/link/harp"
	"github.com/rigclock/rigclock/recording/internal/format"
)

// ThroughPython is the way in for the samples of any other format.
const ThroughPython = "load the timecode's channel in Python, with Neo or SpikeInterface for example, " +
	"and give it to the Python package rigclock: rigclock.decode(array, sample_rate=…)"

const (
	saveAsCSV = "save its sheet of events as CSV, and decode that"
	unpack    = "unpack it first"
)

// kind is one kind of file, which is known by how it starts or by how its name ends.
type kind struct {
	what, advice string
	starts, ends []string
}

var workbook = kind{"a workbook", saveAsCSV, []string{"\xd0\xcf\x11\xe0"}, []string{".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers"}}

// workbookParts are names in the first entries of a workbook's archive.
var workbookParts = regexp.MustCompile(`xl/|opendocument\.spreadsheet`)

// kinds are tried in order. The more general come last.
var kinds = []kind{
	workbook,
	{"a SpikeGLX .bin file that mtscomp has compressed", "restore the .bin file with mtsdecomp first", nil, []string{".cbin"}},
	{"a SpikeGLX .meta file with .txt added to its name", "take the .txt off, and name the .bin file", nil, []string{".meta.txt"}},
	{"a Blackrock recording", ThroughPython, []string{"NEURALCD", "NEURALSG", "NEURALEV", "BRSMPGRP", "BREVENTS"},
		[]string{".ns1", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6", ".nev"}},
	{"a Neuralynx recording", ThroughPython, []string{"######## Neuralynx"}, []string{".ncs", ".nse", ".ntt", ".nst", ".nvt", ".nrd"}},
	{"an Axon recording", ThroughPython, []string{"ABF ", "ABF2"}, []string{".abf"}},
	{"a Plexon recording", ThroughPython, []string{"PLEX"}, []string{".plx", ".pl2"}},
	{"a NeuroExplorer file", ThroughPython, []string{"NEX1", "NEX5"}, []string{".nex", ".nex5"}},
	{"a Spike2 recording", ThroughPython, nil, []string{".smr", ".smrx"}},
	{"a Tucker-Davis recording", ThroughPython, nil, []string{".tsq", ".tev", ".sev"}},
	{"a SpikeGadgets recording", ThroughPython, nil, []string{".rec"}},
	{"a recording in the older format of Open Ephys", ThroughPython, []string{"header.format"}, []string{".continuous", ".events"}},
	{"the header of a BrainVision recording", ThroughPython, []string{"Brain Vision Data Exchange"}, []string{".vhdr"}},
	{"an EEG or MEG recording", ThroughPython, nil, []string{".fif", ".set", ".gdf", ".cnt"}},
	{"a Lab Streaming Layer recording", ThroughPython, []string{"XDF:"}, []string{".xdf"}},
	{"a LabVIEW TDMS file", ThroughPython, []string{"TDSm"}, []string{".tdms"}},
	{"a BIOPAC or LabChart recording", ThroughPython, nil, []string{".acq", ".adicht"}},
	{"a pyPhotometry recording", ThroughPython, nil, []string{".ppd"}},
	{"a MountainSort array", ThroughPython, nil, []string{".mda"}},
	{"a MATLAB file", ThroughPython, []string{"MATLAB "}, []string{".mat"}},
	{"an NWB or other HDF5 file", ThroughPython, []string{"\x89HDF"}, []string{".nwb", ".h5", ".hdf5", ".doric"}},
	{"compressed or big-endian sound", "convert it with: ffmpeg -i IN -c:a pcm_s24le -rf64 auto OUT.wav", []string{"fLaC", "OggS\x00"},
		[]string{".flac", ".mp3", ".m4a", ".ogg", ".aif", ".aiff"}},
	{"a Saleae Logic capture", "in Logic, export the timecode's channel with File > Export Data, as CSV or binary", nil, []string{".sal", ".logicdata"}},
	{"a compressed archive", unpack, []string{"PK\x03\x04", "\x1f\x8b\x08", "7z\xbc\xaf", "\xfd7zXZ", "\x28\xb5\x2f\xfd"},
		[]string{".zip", ".gz", ".tgz", ".tar", ".7z", ".xz", ".zst", ".bz2", ".rar"}},
}

// ByContent returns an error that says what a file is, if its first bytes show it to be
// of a kind that rigclock does not read.
func ByContent(f format.File) error {
	if isHarpLog(f.Head) {
		return fmt.Errorf("%s is a log of Harp messages, which have their time already; read it with: rigclock harp dump", f.Path)
	}
	for _, k := range kinds {
		if slices.ContainsFunc(k.starts, func(start string) bool { return bytes.HasPrefix(f.Head, []byte(start)) }) {
			if k.advice == unpack {
				if bytes.HasPrefix(f.Head, []byte("PK")) && workbookParts.Match(f.Head) {
					k = workbook
				}
				// Other kinds are archives too.
				return cmp.Or(ByName(f), k.refuse(f))
			}
			return k.refuse(f)
		}
	}
	return nil
}

// ByName is [ByContent] for the end of a file's name.
func ByName(f format.File) error {
	name := strings.ToLower(f.Path)
	for _, k := range kinds {
		if slices.ContainsFunc(k.ends, func(end string) bool { return strings.HasSuffix(name, end) }) {
			return k.refuse(f)
		}
	}
	return nil
}

func (k kind) refuse(f format.File) error {
	return fmt.Errorf("%s is %s, which rigclock does not read; %s", f.Path, k.what, k.advice)
}

// isHarpLog reports whether head is stamped messages with sound checksums: a few in a
// row, or as many as the file has. A logger that crashed may leave zeros before them.
func isHarpLog(head []byte) bool {
	rest := bytes.TrimLeft(head, "\x00")
	for n := range 4 {
		m, size, err := harp.Decode(rest)
		if err != nil || !m.HasTimestamp {
			return n > 0 && len(rest) == 0
		}
		rest = rest[size:]
	}
	return true
}
