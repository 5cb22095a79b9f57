// Package readonly names the usual cause of outputs that cannot be written: raw data
// is often kept where it may not be changed.
package readonly

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"
)

// windowsWriteProtected is ERROR_WRITE_PROTECT. Elsewhere the number is ENODEV, which no folder gives.
const windowsWriteProtected = syscall.Errno(19)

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
