package framelog

import (
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// A limit on file size cuts a write short, as a disk does that fills up.
func TestNoHalfRowOnAFullDisk(t *testing.T) {
	files, row := Frames(t.TempDir()), Row{EncodedTime: midnight}
	var usual unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_FSIZE, &usual); err != nil {
		t.Fatal(err)
	}
	if err := unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: uint64(len(Header) + 10), Max: usual.Max}); err != nil {
		t.Fatal(err)
	}
	first, second := files.Write(row.FirstSecond(), row.CSV()), files.Write(row.FirstSecond(), row.CSV())
	if err := unix.Setrlimit(unix.RLIMIT_FSIZE, &usual); err != nil {
		t.Fatal(err)
	}
	name := filepath.Base(files.Path())
	if got := readAll(t, files.dir)[name]; first == nil || second == nil || got != Header {
		t.Errorf("the writes gave %v and %v, and left %q", first, second, got)
	}
	if err := files.Write(row.FirstSecond(), row.CSV()); err != nil {
		t.Fatal(err)
	}
	if got := readAll(t, files.dir); len(got) != 1 || got[name] != Header+string(row.CSV()) {
		t.Errorf("got %q", got)
	}
}
