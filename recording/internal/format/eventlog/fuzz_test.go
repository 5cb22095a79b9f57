package eventlog_test

import (
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
)

func FuzzTables(f *testing.F) {
	f.Add(plain()[:700])
	f.Add(rows("time,line,level\n", "%.3f,%s\n", "s,1", "s,0", "l,1", "l,0")[:700])
	f.Add("on;off;what\n1,5;1,7;a\n2,5;;b\n")
	f.Fuzz(func(t *testing.T, data string) {
		text, err := textfile.NewReader(strings.NewReader(data), "f", textfile.Options{})
		if err != nil {
			return
		}
		table, err := textfile.NewTable(text)
		if err != nil {
			return
		}
		logs, _ := eventlog.FromTable(t.Context(), table, eventlog.Columns{})
		checkTimecodes(t, logs)
	})
}

func checkTimecodes(t *testing.T, logs []*eventlog.Log) {
	t.Helper()
	found, _ := eventlog.Find(logs, eventlog.Want{})
	for _, timecode := range found {
		if got, err := timecode.Trace(0); err == nil {
			pulsetest.Sound(t, got)
		}
	}
}
