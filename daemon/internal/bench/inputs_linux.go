package bench

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"
)

const (
	inputConfig  = "[[input]]\nname = \"camera\"\npin = 22\n"
	edgeInterval = 200 * time.Microsecond
)

// feedInput plays the kernel to a virtual input, and looks for each of its edges in the log.
func feedInput(ctx context.Context, d *daemonRun) error {
	first := time.Now()
	sent, err := playEdges(ctx, filepath.Join(d.dir, "camera.input"), first)
	if err != nil {
		return err
	}
	found, err := findEdges(d.dir, first)
	d.remark = fmt.Sprintf("%d input edges, %d not logged at their time", sent, sent-found)
	return err
}

// playEdges ends a little before ctx does, and with it the daemon. As the kernel does, it drops what finds no room.
func playEdges(ctx context.Context, pipe string, first time.Time) (sent uint32, err error) {
	fd, err := unix.Open(pipe, unix.O_WRONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("cannot open %s: %w", pipe, err)
	}
	defer unix.Close(fd) //nolint:errcheck // nothing is buffered
	for end, _ := ctx.Deadline(); ctx.Err() == nil && time.Until(end) > 200*time.Millisecond; time.Sleep(time.Millisecond) {
		for due := uint32(time.Since(first) / edgeInterval); sent < due; sent++ {
			event, _ := binary.Append(nil, binary.NativeEndian, uapi.LineEvent{ // its size is fixed
				Timestamp: uint64(first.Add(time.Duration(sent) * edgeInterval).UnixNano()),
				ID:        uapi.LineEventRisingEdge + uapi.LineEventID(sent%2), LineSeqno: sent + 1,
			})
			if _, err := unix.Write(fd, event); err != nil && !errors.Is(err, unix.EAGAIN) {
				return sent, err
			}
		}
	}
	return sent, nil
}

// findEdges waits for the daemon's last row, and counts the rows that have the time and direction of an edge.
func findEdges(dir string, first time.Time) (found uint32, err error) {
	var text []byte
	for try := 0; !bytes.Contains(text, []byte(",stop,")); try++ {
		if try == 20 {
			return 0, errors.New("the inputs' log has no stop row")
		}
		time.Sleep(500 * time.Millisecond)
		text = nil
		days, _ := filepath.Glob(filepath.Join(dir, "inputs_*.csv"))
		for _, day := range days {
			rows, _ := os.ReadFile(day) // a file that cannot be read has no stop row
			text = append(text, rows...)
		}
	}
	last := time.Duration(-1)
	for row := range strings.Lines(string(text)) {
		seconds, rest, _ := strings.Cut(row, ",")
		at, _ := time.ParseDuration(seconds + "s")
		since := at - time.Duration(first.UnixNano())
		if since > last && since%edgeInterval == 0 && strings.HasPrefix(rest, []string{"camera,rising,", "camera,falling,"}[since/edgeInterval%2]) {
			found, last = found+1, since
		}
	}
	return found, nil
}
