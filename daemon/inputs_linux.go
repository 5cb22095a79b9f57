package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
	periph "periph.io/x/conn/v3/gpio"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/daemon/internal/inputs"
	"github.com/rigclock/rigclock/gpio"
)

var edgesNamed = map[string]periph.Edge{
	config.EdgesRising: periph.RisingEdge, config.EdgesFalling: periph.FallingEdge, config.EdgesBoth: periph.BothEdges,
}

// logInputs logs the edges of the config's inputs until ctx ends.
func (s *supervisor) logInputs(ctx context.Context) {
	board := s.board
	board.Device = s.config.GPIO.Chip
	env := inputs.Env{
		Dir: s.config.Log.Dir, PulseFile: board.PPSAssertFile,
		Clock:  func() inputs.Clock { return inputs.Clock{Reading: s.observer.Clock(), Sent: s.observer.Sending()} },
		Report: s.observer.SetInputs, Problem: s.observer.Problem, Warning: s.observer.Warning,
	}
	var lines []inputs.Line
	for _, in := range s.config.Inputs {
		line := inputs.Line{Name: in.Name, Where: fmt.Sprintf("GPIO%d", in.Pin), BothEdges: in.Edges == config.EdgesBoth}
		line.Open = func() (*os.File, error) { return board.WatchEdges(in.Name, in.Pin, edgesNamed[in.Edges]) }
		line.Interrupts = inputs.InterruptCounter(gpio.Consumer, in.Pin)
		if s.job.Virtual {
			pipe := filepath.Join(s.config.Log.Dir, in.Name+".input")
			line.Where, line.Interrupts = pipe, nil
			line.Open = func() (*os.File, error) { return openVirtualInput(pipe) }
		}
		lines = append(lines, line)
	}
	if s.job.Virtual {
		env.PulseFile = func() string { return "" }
	}
	if err := inputs.Run(ctx, env, lines); err != nil {
		s.log.Error(err.Error(), "event", "inputs_unwritten")
	}
}

// openVirtualInput makes a named pipe, through which another program can play the kernel.
func openVirtualInput(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	if err := unix.Mkfifo(path, 0o600); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("cannot make %s: %w", path, err)
	}
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeNamedPipe {
		return nil, fmt.Errorf("%s is in the way of a named pipe: move it", path)
	}
	// For writing too, so that it stays open between writers.
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot open %s: %w", path, err)
	}
	return os.NewFile(uintptr(fd), path), nil
}
