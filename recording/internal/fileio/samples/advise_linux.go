package samples

import (
	"os"

	"golang.org/x/sys/unix"
)

// Advice changes only the speed, so a file system that refuses it is no error.

func adviseUse(stream, probe *os.File) {
	_ = unix.Fadvise(int(stream.Fd()), 0, 0, unix.FADV_SEQUENTIAL)
	_ = unix.Fadvise(int(probe.Fd()), 0, 0, unix.FADV_RANDOM)
}

func prefetch(f *os.File, offset, length int64) {
	_ = unix.Fadvise(int(f.Fd()), offset, length, unix.FADV_WILLNEED)
}
