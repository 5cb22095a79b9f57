package readonly

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestOnlyAFolderThatMayNotBeWrittenIsCalledReadOnly(t *testing.T) {
	for cause, want := range map[syscall.Errno]bool{syscall.EROFS: true, syscall.EACCES: true, syscall.ENOSPC: false} {
		text := Explain(&fs.PathError{Op: "open", Path: "raw/a.tmp", Err: cause}, "raw").Error()
		if strings.Contains(text, "raw is read-only") != want || strings.Contains(text, "--out-dir") != want {
			t.Errorf("%v gives %q", cause, text)
		}
	}
}

func TestCheckLeavesNothing(t *testing.T) {
	folder := t.TempDir()
	err := errors.Join(Check(folder), Check(filepath.Join(folder, "not made yet")))
	if left, _ := os.ReadDir(folder); err != nil || len(left) > 0 {
		t.Errorf("got %v, and the folder holds %v", err, left)
	}
}
