// Package senderlog reads the frame logs of rigclockd and of NeuroKairos's irig_sender,
// from a disk or from the daemon's web server, and says what they hold for a time.
package senderlog

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/timecode/irig"
)

// State is that of the sender's clock, from the best to the worst.
type State int

// Unstated is all that irig_sender's log says.
const (
	Unstated State = iota - 1
	Locked
	Holdover
	Unsynchronised
)

var stateNames = []string{"locked", "holdover", "unsynchronised"}

func (s State) String() string {
	if s == Unstated {
		return ""
	}
	return stateNames[s]
}

// Row is a frame, or a part of one. Its times and lengths are in seconds.
type Row struct {
	From, To float64 // Unix times, by the sender's clock
	State    State
	// Bound limits the clock's distance from UTC. It is NaN if the log has none, and
	// infinite for a clock that is unsynchronised.
	Bound float64
	// Step is how far the clock was stepped at To, other than for a leap second.
	Step float64
	// IRIG and Harp are about the two signals.
	IRIG, Harp Signal
}

// Signal is what became of a row's pulses or packets.
type Signal struct {
	Dropped, Disturbed int
	// Lateness is the worst, and Offset how long after the GPS pulse the pin usually
	// changed. Each is 0 if it was not measured.
	Lateness, Offset float64
	// Stuck says that the pin did not follow its writes.
	Stuck bool
}

// columns finds a log's columns by name, so that any later release's can be read.
type columns struct {
	*textfile.Table
	index map[string]int
	err   error // the first of the current row
}

// newColumns returns nil for a table that is no frame log.
func newColumns(t *textfile.Table) *columns {
	if t == nil {
		return nil
	}
	c := &columns{Table: t, index: map[string]int{}}
	for i := range t.Header.Raw {
		c.index[strings.Join(textfile.Words(t.Header.Cell(i)), "_")] = i
	}
	for _, name := range []string{"encoded_time", "sending_start"} {
		// irig_sender's header is "Encoded times,Sending starts".
		if i, ok := c.index[name+"s"]; ok {
			c.index[name] = i
		}
		if !c.has(name) {
			return nil
		}
	}
	return c
}

func (c *columns) has(name string) bool {
	_, ok := c.index[name]
	return ok
}

func (c *columns) text(name string) string {
	if !c.has(name) {
		return ""
	}
	return c.Row().Cell(c.index[name])
}

// number returns otherwise for a cell that is empty, or a column that the log lacks.
func (c *columns) number(name string, otherwise float64) float64 {
	if textfile.Missing(c.text(name)) {
		return otherwise
	}
	x, err := c.Float(c.index[name])
	if c.err == nil {
		c.err = err
	}
	return x
}

func (c *columns) count(name string) int { return int(c.number(name, 0)) }

func (c *columns) micros(name string) float64 { return c.number(name, 0) / 1e6 }

func (c *columns) row() (Row, error) {
	c.err = nil
	frame := c.number("encoded_time", math.NaN())
	if math.IsNaN(frame) || c.CutOff() && len(c.Row().Raw) < len(c.Header.Raw) {
		return Row{}, c.Errorf("the row is incomplete")
	}
	if cell := c.text("encoded_time"); strings.ContainsAny(cell, "eE") && len(cell) < len("1.234567891E+9") {
		return Row{}, c.Errorf("a spreadsheet has rounded the time to %s; use the log as the sender wrote it", textfile.Quote(cell))
	}
	r := Row{From: math.Floor(frame), To: math.Floor(frame) + irig.FrameBits, State: Unstated, Bound: math.NaN()}
	if !c.has("clock_state") {
		r.IRIG.Lateness = max(c.number("sending_start", frame)-frame, 0)
		return r, c.err
	}

	notes := strings.Fields(textfile.Fold(c.text("notes")))
	r.IRIG = Signal{c.count("pulses_dropped"), c.count("pulses_disturbed"), c.micros("worst_lateness_us"), c.micros("irig_offset_us"), slices.Contains(notes, "irig_pin_stuck")}
	r.Harp = Signal{c.count("harp_skipped"), c.count("harp_disturbed"), c.micros("harp_worst_lateness_us"), c.micros("harp_offset_us"), slices.Contains(notes, "harp_pin_stuck")}
	r.From += c.number("first_bit", 0)
	if seconds := max(c.count("pulses_sent")+r.IRIG.Dropped, c.count("harp_sent")+r.Harp.Dropped); seconds > 0 {
		r.To = min(r.To, r.From+float64(seconds))
	}
	if !slices.Contains(notes, "leap_second") {
		r.Step = c.number("clock_step_s", 0)
	}
	r.State, r.Bound = State(slices.Index(stateNames, textfile.Fold(c.text("clock_state")))), c.number("error_bound_us", math.NaN())/1e6
	switch {
	case r.State == Unsynchronised:
		r.Bound = math.Inf(1)
	case r.State == Unstated:
		return r, c.Errorf("%s is no state of the clock", textfile.Quote(c.text("clock_state")))
	case c.err == nil && !(r.Bound >= 0 && r.From < r.To):
		return r, c.Errorf("the row has no error bound, or no seconds")
	}
	return r, c.err
}

// content is one log, read.
type content struct {
	rows []Row // by From
	// damage says which rows had to be left out, if any.
	damage string
}

func read(text *textfile.Reader) (content, error) {
	table, err := textfile.NewTable(text)
	if err != nil {
		return content{}, err
	}
	c := newColumns(table)
	if c == nil {
		return content{}, fmt.Errorf("%s is no frame log: it lacks the columns encoded_time and sending_start", text.Name())
	}
	// Without its states, rigclockd's log would pass for irig_sender's, which has no holdover to show.
	if c.has("error_bound_us") && !c.has("clock_state") {
		return content{}, fmt.Errorf("%s lacks the column clock_state; use the log as the sender wrote it", text.Name())
	}
	var log content
	var bad []error
	for c.Next() {
		// Logs that were joined repeat their header.
		if c.text("encoded_time") == c.Header.Cell(c.index["encoded_time"]) {
			continue
		}
		if r, err := c.row(); err != nil {
			bad = append(bad, err)
		} else {
			log.rows = append(log.rows, r)
		}
	}
	if len(bad) > 0 {
		log.damage = fmt.Sprintf("%v (rows left out: %d)", bad[0], len(bad))
	}
	slices.SortStableFunc(log.rows, byFrom)
	return log, c.Err()
}
