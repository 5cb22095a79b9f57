package reader_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

func TestFindListsEachRecordingOnce(t *testing.T) {
	root := t.TempDir()
	binary := "\x01\x02\x03\x04\x00\x81"
	for name, content := range map[string]string{
		"a/run.imec0.ap.bin": binary, "a/run.imec0.ap.meta": "nSavedChans=385\n",
		"a/lost.nidq.meta": "nSavedChans=2\n", "a/._run.imec0.ap.bin": binary,
		"a/run.imec0.ap.bin.pulses.npz": "PK", "a/run.imec0.ap.bin.report.html": "<html>",
		"a/run.imec0.ap.bin.frames.csv": "frame_number,unix_timestamp,datetime,samples_since_last\n",
		"b/digitalin.dat":               binary, "b/time.dat": binary, "b/empty.dat": "", "b/notes.txt": "mouse 7 was sleepy\n",
		"c/mic.wav": "RIFF0000WAVE", ".snapshot/mic.wav": "RIFF0000WAVE",
		"irig_output_timestamps_2026-05-04.csv": "encoded_time,sending_start\n1777890000,1777890000.000001\n",
		"renamed-log.csv":                       "encoded_time,sending_start\n1777890000,1777890000.000001\n",
	} {
		scantest.Write(t, root, name, []byte(content))
	}
	want := []reader.Recording{
		{Path: "a/lost.nidq.meta", Format: "spikeglx"}, {Path: "a/run.imec0.ap.bin", Format: "spikeglx"},
		{Path: "b/digitalin.dat", Format: "dat"}, {Path: "b/empty.dat", Format: "dat"}, {Path: "c/mic.wav", Format: "wav"},
	}
	for i := range want {
		want[i].Path = filepath.Join(root, want[i].Path)
	}
	got, err := reader.Find(root)
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Errorf("error %v, and (-want +got):\n%s", err, diff)
	}
	if _, err := reader.Find(filepath.Join(root, "absent")); err == nil {
		t.Error("a missing folder gave no error")
	}
	_ = sampledtest.Refused(t, filepath.Join(root, "renamed-log.csv"), reader.Options{}, "frame log")
	_ = sampledtest.Refused(t, t.TempDir(), reader.Options{}, "holds no recording")
	_ = sampledtest.Refused(t, want[2].Path, reader.Options{Format: "mystery"}, "no format", "spikeglx")
}

func TestSurveySaysWhyItPassesOver(t *testing.T) {
	root := t.TempDir()
	for name, c := range map[string]struct{ content, reason string }{
		"events.xlsx":          {"PK\x03\x04", "a workbook, which rigclock does not read; save its sheet of events as CSV"},
		"events.csv":           {"PK\x03\x04\x00xl/workbook.xml", "a workbook"},
		"run.imec0.ap.cbin":    {"x\x9c", "mtsdecomp"},
		"run.nidq.meta.txt":    {"nSavedChans=2\n", "take the .txt off"},
		"array.ns5":            {"NEURALCD", "rigclock.decode(array, sample_rate=…)"},
		"renamed.dat":          {"NEURALCD", "a Blackrock recording"},
		"session.mat":          {"\x89HDF", "an NWB or other HDF5 file"},
		"session.unheard":      {"\x01\x02", "no format that rigclock recognises"},
		"notes.txt":            {"mouse 7 was sleepy\n", "notes.txt"},
		"continuous.dat.gz":    {"\x1f\x8b\x08", "unpack it first"},
		"analysis.py":          {"import numpy\n", ""},
		"x.wav.clocktable.npz": {"PK\x03\x04", ""},
	} {
		folder := filepath.Join(root, "of "+name)
		path := scantest.Write(t, folder, name, []byte(c.content))
		found, passed, err := reader.Survey(folder)
		switch {
		case err != nil || found != nil || len(passed) != min(len(c.reason), 1):
			t.Errorf("%s: found %v and passed over %v, with error %v", name, found, passed, err)
		case c.reason != "" && !strings.Contains(passed[0].Reason, c.reason):
			t.Errorf("got %q, want %q", passed[0].Reason, c.reason)
		case c.reason != "":
			_ = sampledtest.Refused(t, path, reader.Options{}, c.reason)
		}
	}
}
