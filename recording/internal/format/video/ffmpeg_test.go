package video_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

func TestWithoutFFmpeg(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := reader.Read(t.Context(), pulsetest.File(t, "a.MP4", "x"), reader.Options{})
	if !strings.Contains(fmt.Sprint(err), "needs ffmpeg, which is not on the PATH; install it") {
		t.Errorf("got %v", err)
	}
}
