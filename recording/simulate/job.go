package simulate

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/rigclock/rigclock/recording/internal/fileio/atomicfile"
)

// job is planned first and run afterwards, so that a wrong option or a file in the way
// is found before anything is written.
type job struct {
	ctx         context.Context
	opts        Options
	outputs     []output
	recording   Recording
	truth       truth
	truthPath   string
	usesFFmpeg  bool
	done, total int64
}

type output struct {
	path  string
	write func(*os.File) error
}

// add plans a file. Its writer is to call advance for size bytes in all.
func (j *job) add(path string, size int64, write func(io.Writer) error) {
	j.addFile(path, size, func(f *os.File) error {
		buffered := bufio.NewWriter(f)
		if err := write(buffered); err != nil {
			return err
		}
		return buffered.Flush()
	})
}

func (j *job) addFile(path string, size int64, write func(*os.File) error) {
	j.outputs = append(j.outputs, output{path, write})
	j.recording.Files = append(j.recording.Files, path)
	j.total += size
}

func (j *job) describe(format string, args ...any) {
	j.recording.Description = append(j.recording.Description, fmt.Sprintf(format, args...))
}

func (j *job) advance(bytes int) error {
	j.done += int64(bytes)
	if j.opts.Progress != nil {
		j.opts.Progress(j.done, j.total)
	}
	return j.ctx.Err()
}

func (j *job) run() error {
	for _, o := range j.outputs {
		if _, err := os.Lstat(o.path); err == nil && !j.opts.Overwrite {
			return fmt.Errorf("%s already exists: choose another name, or give --force to replace it", o.path)
		}
	}
	if _, err := exec.LookPath("ffmpeg"); err != nil && j.usesFFmpeg {
		return errors.New("writing a video needs ffmpeg, which is not on the PATH: install it (sudo apt install ffmpeg, brew install ffmpeg or winget install ffmpeg), or simulate a .dat file")
	}
	var files []*atomicfile.File
	for _, o := range j.outputs {
		if err := os.MkdirAll(filepath.Dir(o.path), 0o777); err != nil {
			return err
		}
		f, err := atomicfile.Create(o.path)
		if err != nil {
			return err
		}
		defer f.Discard()
		if err := o.write(f.File); err != nil {
			return fmt.Errorf("writing %s: %w", o.path, err)
		}
		files = append(files, f)
	}
	for _, f := range files {
		if err := f.Commit(); err != nil {
			return err
		}
	}
	return nil
}
