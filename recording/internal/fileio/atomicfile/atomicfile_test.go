package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// oldFile returns the path of the one file in a new folder.
func oldFile(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "out")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func want(t *testing.T, path, content string, files int) {
	t.Helper()
	data, err := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if err != nil || string(data) != content || len(entries) != files {
		t.Errorf("got %.20q (%v) among %d files, want %.20q among %d", data, err, len(entries), content, files)
	}
}

func TestWholeOrNotAtAll(t *testing.T) {
	long := strings.Repeat("new", 1e5)
	for content, failure := range map[string]error{long: nil, "old": errors.New("interrupted")} {
		path := oldFile(t)
		err := Write(path, nil, func(w io.Writer) error {
			_, err := io.WriteString(w, long)
			want(t, path, "old", 2)
			return errors.Join(err, failure)
		})
		if !errors.Is(err, failure) {
			t.Errorf("got %v, want %v", err, failure)
		}
		want(t, path, content, 1)
	}
}

func TestNeverOverAnInput(t *testing.T) {
	input := oldFile(t)
	dir := filepath.Dir(input)
	if err := errors.Join(os.Link(input, dir+"/hard"), os.Symlink(input, dir+"/soft"), os.Symlink(dir, dir+"/folder")); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"/out", "/./out", "/hard", "/soft", "/folder/out"} {
		for _, names := range [][2]string{{dir + name, input}, {input, dir + name}} {
			if _, err := Create(names[0], dir+"/gone", names[1]); err == nil || !strings.Contains(err.Error(), "replace the input") {
				t.Errorf("writing %s, having read %s: %v", names[0], names[1], err)
			}
		}
	}
	want(t, input, "old", 4)
}

func TestErrorsNameTheOutput(t *testing.T) {
	file := oldFile(t)
	for _, path := range []string{filepath.Dir(file), file + "/below a file", file + " is no folder/out"} {
		if _, err := Create(path); err == nil || !strings.Contains(err.Error(), "cannot write "+path+":") || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestFailedCommitLeavesNothing(t *testing.T) {
	other := oldFile(t)
	f, err := Create(other + "2")
	if err == nil {
		err = os.Mkdir(other+"2", 0o700)
	}
	if err != nil {
		t.Fatal(err)
	}
	if f.Commit() == nil {
		t.Error("a file took the place of a folder")
	}
	want(t, other, "old", 2)
}
