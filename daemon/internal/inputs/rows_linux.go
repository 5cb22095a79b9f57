package inputs

import (
	"fmt"
	"strconv"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/quality"
)

// header names the log's columns. Users' scripts read them: add new ones at the end.
const header = "unix_time,input,edge,clock_state,error_bound_us,correction_us,lost,lost_within_s,notes\n"

// Clock is what is known of the system clock, by which the kernel stamps.
type Clock struct {
	quality.Reading
	// Sent says that the outputs carry this clock. Until then it may be years off, so rows get no time.
	Sent bool
}

// page is rows for one day's file.
type page struct {
	day  time.Time
	text []byte
}

// rows is text that has not been handed to the disk yet.
type rows struct {
	pages []page
	size  int

	sent       bool
	correction time.Duration
	clockCells string
}

// setClock holds for the rows that follow. The correction is nil if it has not been measured.
func (r *rows) setClock(c Clock, correction *time.Duration) {
	var bound, corrected string
	if c.State != quality.Unsynchronised {
		bound = micros(c.ErrorBound)
	}
	if r.correction = 0; correction != nil {
		r.correction, corrected = *correction, micros(*correction)
	}
	r.sent, r.clockCells = c.Sent, fmt.Sprintf(",%v,%s,%s,", c.State, bound, corrected)
}

func micros(d time.Duration) string { return strconv.FormatFloat(float64(d)/1e3, 'f', 3, 64) }

func dayOf(t time.Time) time.Time { return t.Truncate(24 * time.Hour) }

// add makes a row from a stamp of the kernel's. The loss is nil unless the row is about one.
func (r *rows) add(stamp time.Time, input, edge string, lost *loss) {
	at := stamp.Add(r.correction)
	if n := len(r.pages); n == 0 || !r.pages[n-1].day.Equal(dayOf(at)) {
		r.pages = append(r.pages, page{day: dayOf(at)})
	}
	p := &r.pages[len(r.pages)-1]
	text := p.text
	if r.sent {
		text = appendTime(text, at)
	}
	text = append(append(append(append(append(text, ','), input...), ','), edge...), r.clockCells...)
	var note string
	if lost != nil {
		text, note = fmt.Appendf(text, "%d,%.9f,", lost.count, lost.to.Sub(lost.from).Seconds()), lost.causes()
	} else {
		text = append(text, ",,"...)
	}
	if text = append(text, note...); !r.sent {
		if note != "" {
			text = append(text, ' ')
		}
		text = appendTime(append(text, "untrusted_clock="...), at)
	}
	text = append(text, '\n')
	r.size += len(text) - len(p.text)
	p.text = text
}

// appendTime writes Unix seconds with nine decimals, which a float64 could not hold.
func appendTime(text []byte, t time.Time) []byte {
	text = strconv.AppendInt(text, t.Unix(), 10)
	point := len(text)
	text = strconv.AppendInt(text, 1e9+int64(t.Nanosecond()), 10)
	text[point] = '.'
	return text
}
