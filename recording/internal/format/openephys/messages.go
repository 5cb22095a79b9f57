package openephys

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

const messagesName = "sync_messages.txt"

// mostLate allows for twice the lateness that [statedStart] knows of, in samples.
const mostLate = 4096

// The line that gives a stream's first sample number, since version 0.6 and before it.
var (
	startLine    = regexp.MustCompile(`(?i)^start time for .*\((\d+)\) - (.*) @ [\d.]+ ?Hz: *(\d+)$`)
	oldStartLine = regexp.MustCompile(`(?i)^processor: .* id: *(\d+) subprocessor: *(\d+) start time: *(\d+)@[\d.]+ ?Hz$`)
)

// statedStart returns the first sample number that sync_messages.txt gives a stream.
// Before version 0.6 the GUI could state one that was some buffers late: issues 253, 497
// and 502 of open-ephys/plugin-GUI. So it also says whether the line is that old.
func statedStart(path string, s Stream) (first int64, old, ok bool) {
	text, err := textfile.Open(path, textfile.Options{})
	if err != nil {
		return 0, false, false
	}
	defer text.Close()
	for text.Next() {
		line := textfile.Trim(strings.ReplaceAll(text.Text(), "\u00a0", " "))
		m := startLine.FindStringSubmatch(line)
		if old = m == nil; old {
			m = oldStartLine.FindStringSubmatch(line)
		}
		// A stream's folder is called PROCESSOR-ID.STREAM.
		if m == nil || !strings.Contains(s.Name, "-"+m[1]+".") || !strings.EqualFold(s.Title, m[2]) && !strings.HasSuffix(s.Name, "."+m[2]) {
			continue
		}
		if first, err = strconv.ParseInt(m[3], 10, 64); err == nil {
			return first, old, true
		}
	}
	return 0, false, false
}
