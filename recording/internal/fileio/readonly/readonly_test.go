package readonly

import (
	"io/fs"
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
