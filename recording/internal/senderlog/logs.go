package senderlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Logs is a set of frame logs, each of which is read when a time first needs it.
// It is safe for concurrent use. The zero value has none.
type Logs struct {
	// Given says that the user named them. Others were only lying beside a recording.
	Given bool
	files []file
}

type file struct {
	name string // a path or a URL
	// times are those for which the file may have rows.
	times   trace.Span
	content func() (content, error)
}

var (
	always   = trace.Span{From: math.Inf(-1), To: math.Inf(1)}
	fileName = regexp.MustCompile(`^(?i)irig_output_timestamps_(\d{4}-\d\d-\d\d)_[\d_-]+\.csv$`)
)

// dayOf returns the UTC day in the name of one of rigclockd's logs, which holds no other.
func dayOf(name string) (day trace.Span, ok bool) {
	if match := fileName.FindStringSubmatch(name); match != nil {
		if start, err := time.Parse(time.DateOnly, match[1]); err == nil {
			return trace.Span{From: float64(start.Unix()), To: float64(start.AddDate(0, 0, 1).Unix())}, true
		}
	}
	return always, false
}

// Open returns the logs that a user names: a file, those below a folder, or those of
// the daemon at a URL. The context also covers fetching them later.
func Open(ctx context.Context, where string) (*Logs, error) {
	if strings.Contains(where, "://") {
		return openURL(ctx, where)
	}
	info, err := os.Stat(where)
	if err != nil {
		return nil, fmt.Errorf("cannot open the sender's log: %w; name a file, a folder, or the clock as in http://labclock.local", err)
	}
	if !info.IsDir() {
		f := onDisk(where, always)
		_, err := f.content()
		return &Logs{Given: true, files: []file{f}}, err
	}
	logs := Find(where, true)
	if logs.Given = true; len(logs.files) == 0 {
		return nil, fmt.Errorf("%s holds no frame log; they are named irig_output_timestamps_….csv", where)
	}
	return logs, nil
}

// Find returns the logs in a folder, and with deep those in the folders below it.
func Find(folder string, deep bool) *Logs {
	logs := new(Logs)
	root := filepath.Clean(folder) + string(filepath.Separator)
	// What cannot be listed holds no log.
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch hidden := err != nil || strings.HasPrefix(entry.Name(), "."); {
		case path == root:
			return err
		case entry.IsDir() && (hidden || !deep):
			return filepath.SkipDir
		case !hidden && !entry.IsDir() && strings.EqualFold(filepath.Ext(path), ".csv"):
			if times, ok := recognise(path); ok {
				logs.files = append(logs.files, onDisk(path, times))
			}
		}
		return nil
	})
	return logs
}

// recognise tells a log by its header. A damaged one is told by its name, so that reading it says what is wrong.
func recognise(path string) (times trace.Span, ok bool) {
	day, named := dayOf(filepath.Base(path))
	f, err := format.Inspect(path)
	if c := newColumns(textfile.HeadTable(f.Head)); err == nil && c != nil {
		// irig_sender writes one file however long it runs, and names it in local time.
		if !c.has("clock_state") {
			day = always
		}
		return day, true
	}
	return day, named && (err != nil || f.Size > 0)
}

func onDisk(path string, times trace.Span) file {
	return file{path, times, sync.OnceValues(func() (content, error) {
		text, err := textfile.Open(path, textfile.Options{})
		if err != nil {
			return content{}, err
		}
		defer text.Close()
		return read(text)
	})}
}

// Excerpt is what the logs hold for some stretches of time.
type Excerpt struct {
	// Rows are in the order of their From. After a step back, two may cover one time.
	Rows []Row
	// Files are those that gave a row.
	Files []string
	// Damage has a sentence for each file that could not be read whole.
	Damage []string
}

// During returns the rows that overlap any of some spans of Unix time. A log that was
// given and cannot be read is an error. One that was only found is Damage.
func (l *Logs) During(spans []trace.Span) (e Excerpt, err error) {
	for _, f := range l.files {
		if !slices.ContainsFunc(spans, func(s trace.Span) bool { return s.From < f.times.To && s.To >= f.times.From }) {
			continue
		}
		log, err := f.content()
		switch {
		case err != nil && l.Given && !errors.Is(err, textfile.ErrNotText):
			return e, fmt.Errorf("cannot read the sender's log: %w", err)
		case err != nil:
			e.Damage = append(e.Damage, err.Error())
		case log.damage != "":
			e.Damage = append(e.Damage, log.damage)
		}
		var picked []int
		for _, s := range spans {
			picked = append(picked, overlapping(log.rows, s)...)
		}
		slices.Sort(picked)
		for _, i := range slices.Compact(picked) {
			e.Rows = append(e.Rows, log.rows[i])
		}
		if len(picked) > 0 {
			e.Files = append(e.Files, f.name)
		}
	}
	// A log may have been copied twice.
	slices.SortStableFunc(e.Rows, byFrom)
	e.Rows = slices.CompactFunc(e.Rows, func(a, b Row) bool { return fmt.Sprint(a) == fmt.Sprint(b) })
	return e, nil
}

func byFrom(a, b Row) int { return cmp.Compare(a.From, b.From) }

// overlapping returns the indexes of the sorted rows that share an instant with a span.
func overlapping(rows []Row, s trace.Span) (found []int) {
	i := sort.Search(len(rows), func(i int) bool { return rows[i].From > s.From-irig.FrameBits })
	for ; i < len(rows) && rows[i].From <= s.To; i++ {
		if rows[i].To > s.From {
			found = append(found, i)
		}
	}
	return found
}

// Within returns the rows that share an instant with a span of Unix time.
func (e Excerpt) Within(s trace.Span) (rows []Row) {
	for _, i := range overlapping(e.Rows, s) {
		rows = append(rows, e.Rows[i])
	}
	return rows
}

// At returns the row for a Unix time. Of two it takes the worse, since a time that
// the clock showed twice does not say which of them it is.
func (e Excerpt) At(unixTime float64) (worst Row, ok bool) {
	rows := e.Within(trace.Span{From: unixTime, To: unixTime})
	if len(rows) == 0 {
		return Row{State: Unstated, Bound: math.NaN()}, false
	}
	return slices.MaxFunc(rows, func(a, b Row) int { return cmp.Or(cmp.Compare(a.Bound, b.Bound), cmp.Compare(a.State, b.State)) }), true
}
