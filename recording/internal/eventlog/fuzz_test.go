package eventlog_test

import (
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/eventlog"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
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

func FuzzMedPC(f *testing.F) {
	f.Add(medPCSession("1", 0.01, code[:25]))
	f.Fuzz(func(t *testing.T, data string) {
		text, err := textfile.NewReader(strings.NewReader(data), "f", textfile.Options{})
		if err != nil {
			return
		}
		sessions, _ := eventlog.ReadMedPC(t.Context(), text)
		for _, session := range sessions {
			for _, log := range session.Arrays {
				checkTimecodes(t, []*eventlog.Log{log})
			}
		}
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
