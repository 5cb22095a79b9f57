package eventlog_test

import (
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

func FuzzTables(f *testing.F) {
	f.Add(plain()[:700])
	f.Add(rows("time,line,level\n", "%.3f,%s\n", "s,1", "s,0", "l,1", "l,0")[:700])
	f.Add("on;off;what\n1,5;1,7;a\n2,5;;b\n")
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := read(t, "log.csv", text, reader.TextOptions{}); err == nil {
			pulsetest.Sound(t, got)
		}
	})
}
