package framelog

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"time"
)

// InputLog is the inputs' log: one file for each UTC day, which later runs go on with.
type InputLog struct {
	Dir, Header string

	file appender
}

// Append puts rows on disk, in the file of the given moment's day.
func (l *InputLog) Append(day time.Time, rows []byte) error {
	if path := filepath.Join(l.Dir, day.UTC().Format("inputs_2006-01-02.csv")); path != l.file.path {
		l.file = appender{path: path, header: l.Header, sync: true}
		l.file.goodSize, l.file.torn = wholeLines(path)
	}
	return l.file.append(rows)
}

// wholeLines finds a row that a power cut left unfinished. Joined to the next, it would make a wrong time.
func wholeLines(path string) (size int64, torn bool) {
	file, err := os.Open(path)
	if err != nil {
		return 0, false
	}
	defer file.Close() //nolint:errcheck // only read
	end, err := file.Seek(0, io.SeekEnd)
	block := make([]byte, 4096)
	for size = end; size > 0 && err == nil; {
		tail := block[:min(size, int64(len(block)))]
		size -= int64(len(tail))
		_, err = file.ReadAt(tail, size)
		if i := bytes.LastIndexByte(tail, '\n'); i >= 0 {
			size += int64(i + 1)
			break
		}
	}
	return size, err == nil && size < end
}
