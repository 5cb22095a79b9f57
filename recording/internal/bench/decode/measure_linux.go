package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// usage is what one run took. All but seconds are bytes.
type usage struct{ seconds, fromDisk, cached, resident float64 }

// measure runs a command with a file out of the cache.
func measure(path string, args []string) (usage, error) {
	f, err := os.Open(path)
	if err != nil {
		return usage{}, err
	}
	defer func() { _ = f.Close() }()
	if err := unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED); err != nil {
		return usage{}, err
	}
	if left, err := cached(f); err != nil || left > 0 {
		return usage{}, errors.Join(err, fmt.Errorf("%.0f bytes of %s stay in the cache; use a folder on a real disk", left, path))
	}
	var stderr bytes.Buffer
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Stderr = &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return usage{}, fmt.Errorf("%v: %w\n%s", args, err, &stderr)
	}
	u := usage{seconds: time.Since(start).Seconds()}
	system := cmd.ProcessState.SysUsage().(*syscall.Rusage)
	u.fromDisk, u.resident = float64(system.Inblock)*512, float64(system.Maxrss)*1024
	u.cached, err = cached(f)
	return u, err
}

// cached returns the bytes of a file that are in the cache. Unlike the disk's count, it
// includes the holes that were read.
func cached(f *os.File) (float64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	const window = 1 << 28
	pages := make([]byte, window/os.Getpagesize())
	total := 0.0
	for offset := int64(0); offset < info.Size(); offset += window {
		mapped, err := unix.Mmap(int(f.Fd()), offset, int(min(window, info.Size()-offset)), unix.PROT_READ, unix.MAP_SHARED)
		if err != nil {
			return 0, err
		}
		clear(pages)
		_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&mapped[0])), uintptr(len(mapped)), uintptr(unsafe.Pointer(&pages[0])))
		if err := unix.Munmap(mapped); err != nil {
			return 0, err
		}
		if errno != 0 {
			return 0, errno
		}
		for _, page := range pages {
			total += float64(int(page&1) * os.Getpagesize())
		}
	}
	return total, nil
}
