package recording

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/recording/internal/via"
)

// lender is a run that may have the timecode, and lend its time to another.
type lender struct {
	run    *solvedRun
	line   string
	places map[string]int // of each piece's absolute path
	runs   map[string]int // the same of each trace.Rig's Run, once needed
	whole  *loan

	// The piece that was decoded last.
	lastPlace  int
	lastResult *Result
	lastErr    error
}

// lenders keeps each run, so that it is decoded once however many pieces borrow from it.
type lenders []*lender

func (all *lenders) of(ctx context.Context, v Via, opts Options) *lender {
	if info, err := os.Stat(v.Path); err == nil && info.IsDir() {
		if found, err := reader.Find(v.Path); err == nil && len(found) == 1 {
			v.Path = found[0].Path
		}
	}
	for _, l := range *all {
		if l.place(v.Path) >= 0 {
			return l
		}
	}
	opts.Reader, opts.Via, opts.Alone, opts.OmitEvents = v.Reader, nil, false, false
	l := &lender{run: solveRun(ctx, Pieces(v.Path, opts), opts), line: v.Line, places: map[string]int{}, lastPlace: -1}
	for i, path := range l.run.paths {
		l.places[fullPath(path)] = i
	}
	*all = append(*all, l)
	return l
}

func fullPath(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return path
}

// place returns the index of a file among the lender's pieces, or -1.
func (l *lender) place(path string) int {
	if i, ok := l.places[fullPath(path)]; ok {
		return i
	}
	return -1
}

func (l *lender) result(ctx context.Context, place int) (*Result, error) {
	if place != l.lastPlace {
		l.lastResult, l.lastErr = l.run.own(ctx, place)
		l.lastPlace = place
	}
	return l.lastResult, l.lastErr
}

// loan is the lines of a recording, in seconds since a Unix time or a Harp clock's count.
type loan struct {
	base   int64
	lines  []via.Line
	notUTC bool
	// The recording has times from first to last, and would have them from began to ended.
	first, last, began, ended float64
	bound                     float64 // on the error of those times
	sender                    *SenderStatus
	files                     []string
	problems                  []string
}

// lendTo returns the lines that the file at path may share, and what the files say of
// its start. Of a run that was recorded with it, only the piece beside it counts.
func (l *lender) lendTo(ctx context.Context, path string, v Via) (lent *loan, start via.Start, err error) {
	rig := reader.Rig(path)
	place, other := l.beside(rig)
	if place < 0 {
		if l.whole == nil {
			l.whole, err = l.lend(ctx, 0, len(l.run.paths))
		}
		lent = l.whole
	} else {
		lent, err = l.lend(ctx, place, place+1)
	}
	switch {
	case err != nil:
		return nil, start, err
	case v.Start != nil:
		return lent, via.Start{Guesses: []float64{lent.began + v.Start.Seconds()}}, nil
	case place < 0:
		return lent, start, nil
	}
	// Files begin and end together. The sample counts say so too, but drift apart in a long run.
	start = via.Start{Guesses: []float64{lent.began}, End: lent.ended}
	if counted := lent.began + rig.StartSeconds - other.StartSeconds; rig.StartIsRough {
		start.Hints = []float64{counted}
	} else if !math.IsNaN(counted) {
		start.Guesses = append(start.Guesses, counted)
	}
	return lent, start, nil
}

// beside returns the piece that one program recorded together with a file, or -1. That
// takes the names and the place of a run's files, or else the same run and time in both.
func (l *lender) beside(rig trace.Rig) (place int, other trace.Rig) {
	// The time is given to the second, and the files are opened one after another.
	const together = 3 * time.Second
	for _, path := range rig.Others {
		if place := l.place(path); place >= 0 {
			other := reader.Rig(path)
			if rig.Created.IsZero() || other.Created.IsZero() || rig.Created.Sub(other.Created).Abs() <= together {
				return place, other
			}
		}
	}
	if rig.Run == "" || rig.Created.IsZero() {
		return -1, other
	}
	if l.runs == nil {
		l.runs = map[string]int{}
		for i, path := range l.run.paths {
			l.runs[reader.Rig(path).Run] = i
		}
	}
	if place, ok := l.runs[rig.Run]; ok {
		if other = reader.Rig(l.run.paths[place]); rig.Created.Sub(other.Created).Abs() <= together {
			return place, other
		}
	}
	return -1, other
}

// lend reads the lines of a range of pieces.
func (l *lender) lend(ctx context.Context, first, end int) (*loan, error) {
	var lent *loan
	var failed error
	for place := first; place < end; place++ {
		r, err := l.result(ctx, place)
		if err != nil {
			// Its lack of a timecode is not that of the recording that borrows.
			if failed = err; !errors.Is(err, fs.ErrNotExist) {
				failed = fmt.Errorf("%v; flags for that recording go in --via-flags", err) //nolint:errorlint // See above.
			}
			continue
		}
		if lent == nil {
			table := r.Tables[0]
			lent = &loan{base: int64(table.reference[0]), notUTC: table.harpTime, last: math.Inf(-1)}
			lent.first, lent.began = lent.reach(table, 0, r.FirstPosition)
		}
		if err := lent.add(ctx, r, l.run.opts.Reader); err != nil {
			return nil, err
		}
	}
	if lent == nil {
		return nil, failed
	}
	if l.line == "" {
		return lent, ctx.Err()
	}
	named := slices.DeleteFunc(slices.Clone(lent.lines), func(line via.Line) bool {
		return !strings.HasPrefix(textfile.Fold(line.Name)+" ", textfile.Fold(l.line)+" ")
	})
	if len(named) == 0 {
		return nil, fmt.Errorf("it has no --via-line %s, but %s", textfile.Quote(l.line), via.Names(lent.lines))
	}
	lent.lines = named
	return lent, ctx.Err()
}

// reach returns the time nearest to an end of a recording that its table has, and the
// time of that end at the rate of the table's row nearest to it.
func (l *loan) reach(table *ClockTable, row int, end float64) (mapped, whole float64) {
	if at := table.toUTC.at(end) - float64(l.base); !math.IsNaN(at) {
		return at, at
	}
	mapped = table.reference[row] - float64(l.base)
	return mapped, mapped + (end-table.source[row])/table.rate
}

// add takes the lines of one piece.
func (l *loan) add(ctx context.Context, r *Result, opts ReaderOptions) error {
	table := r.Tables[0]
	last, ended := l.reach(table, len(table.source)-1, r.LastPosition)
	if len(r.Tables) > 1 || last <= l.last || table.harpTime != l.notUTC {
		return errors.New("time runs backwards in it, so an edge could have two times")
	}
	t := &trace.Trace{Resolution: r.Resolution}
	if axis := table.axis; (axis.Column != "" || axis.TickSeconds != 0) && len(r.Events) > 0 {
		for _, e := range r.Events {
			t.Events = append(t.Events, trace.Event{Position: e.Position, Name: e.Name, Untimed: l.notUTC && math.IsNaN(e.harpTime) || !l.notUTC && math.IsNaN(e.UnixTime)})
		}
	} else {
		// These picked the timecode's line.
		opts.Channel, opts.Bit, opts.Threshold, opts.Wire, opts.Polarity = nil, nil, nil, "", AutoPolarity
		if opts.SampleRate == nil && r.StatedRate == 0 {
			opts.SampleRate = &r.Rate
		}
		if info, err := os.Stat(r.Input); err == nil && r.Format == "dat" && opts.TotalChannels == nil && opts.SampleType == "" {
			opts.TotalChannels = new(int(info.Size() / 2 / int64(r.LastPosition+1)))
		}
		var err error
		if t, err = readWires(ctx, r.Input, opts); err != nil {
			return fmt.Errorf("%w; flags for that recording go in --via-flags", err)
		}
	}
	for _, line := range linesOf(t, r.Rate, func(position float64) float64 { return table.toUTC.at(position) - float64(l.base) }) {
		if i := slices.IndexFunc(l.lines, func(known via.Line) bool { return known.Name == line.Name }); i >= 0 {
			l.lines[i].Rises, l.lines[i].Falls = append(l.lines[i].Rises, line.Rises...), append(l.lines[i].Falls, line.Falls...)
		} else {
			l.lines = append(l.lines, line)
		}
	}
	l.last, l.ended, l.bound, l.files = last, ended, max(l.bound, r.WorstUncertaintySeconds), append(l.files, r.Files...)
	if l.sender == nil {
		l.sender = r.Sender
	} else if r.Sender != nil {
		l.sender = new(l.sender.worse(*r.Sender))
	}
	for _, problem := range r.Problems[:min(len(r.Problems), mostListed-len(l.problems))] {
		l.problems = append(l.problems, fmt.Sprintf("In %s, which gives the time: %s", filepath.Base(r.Input), problem))
	}
	return nil
}

func readWires(ctx context.Context, path string, opts ReaderOptions) (*trace.Trace, error) {
	opts.Wires = true
	return reader.Read(ctx, path, opts)
}

// linesOf returns a trace's wires, or else a line for each code of its events. It leaves out an edge whose seconds are NaN.
func linesOf(t *trace.Trace, rate float64, seconds func(position float64) float64) (lines []via.Line) {
	add := func(times []float64, position float64) []float64 {
		if at := seconds(position); !math.IsNaN(at) && (len(times) == 0 || at > times[len(times)-1]) {
			return append(times, at)
		}
		return times
	}
	for _, w := range t.Wires {
		line := via.Line{Name: w.Name, Step: w.Resolution / rate}
		for _, p := range w.Pulses {
			line.Rises, line.Falls = add(line.Rises, p.On), add(line.Falls, p.Off)
		}
		lines = append(lines, line)
	}
	if len(t.Wires) == 0 {
		codes := map[string][]float64{}
		for e := range t.AllEvents() {
			if !e.Untimed {
				codes[e.Name] = add(codes[e.Name], e.Position)
			}
		}
		for _, name := range slices.Sorted(maps.Keys(codes)) {
			line := via.Line{Name: name, Rises: codes[name], Step: t.Resolution / rate}
			if slices.ContainsFunc(textfile.Words(name), func(word string) bool { return slices.Contains(endWords, word) }) {
				line.Rises, line.Falls = nil, line.Rises
			}
			lines = append(lines, line)
		}
	}
	return slices.DeleteFunc(lines, func(l via.Line) bool { return len(l.Rises)+len(l.Falls) < 4 })
}

// endWords mark the code for the end of a pulse.
var endWords = []string{"off", "offset", "low", "fall", "falling", "end"}
