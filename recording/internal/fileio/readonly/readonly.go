// Package readonly names the usual cause of outputs that cannot be written: raw data
// is often kept where it may not be changed.
package readonly

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// windowsWriteProtected is ERROR_WRITE_PROTECT. Elsewhere the number is ENODEV, which no folder gives.
const windowsWriteProtected = syscall.Errno(19)

// Check returns an error if a folder may not be written to, so that this is known before
// an hour of video has been read. Any other fault is left for the writing to meet.
func Check(folder string) error {
	trial, err := os.CreateTemp(folder, ".rigclock-")
	if err == nil {
		return errors.Join(trial.Close(), os.Remove(trial.Name()))
	}
	if explained := Explain(err, folder); !errors.Is(explained, err) {
		return explained
	}
	return nil
}

// Explain returns an error that says what to do if err comes of a folder that may
// not be written to, and otherwise err.
func Explain(err error, folder string) error {
	for _, cause := range []error{fs.ErrPermission, syscall.EROFS, windowsWriteProtected} {
		if errors.Is(err, cause) {
			return fmt.Errorf("the folder %s is read-only (%w); give --out-dir with a folder that you may write to", folder, cause)
		}
	}
	return err
}
