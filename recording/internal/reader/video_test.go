//go:build integration

package reader_test

import (
	"bytes"
	"os/exec"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
)

func videoOf(t *testing.T, w scantest.Wire) []byte {
	const side = 8
	var frames []byte
	for _, level := range w.Levels(20, 220) {
		frames = append(frames, bytes.Repeat([]byte{byte(level)}, side*side)...)
	}
	cmd := exec.CommandContext(t.Context(), "ffmpeg", "-v", "error", "-f", "rawvideo", "-pix_fmt", "gray", "-s", "8x8", "-r", "25", "-i", "pipe:", "-c:v", "ffv1", "-f", "matroska", "pipe:")
	cmd.Stdin = bytes.NewReader(frames)
	file, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return file
}

var _ = add(map[string]specimen{"video": atRate(25, 1, oneFile("video", "x.mkv", videoOf))})
