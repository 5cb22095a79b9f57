package recording

import (
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

const microsecondLayout = "2006-01-02T15:04:05.000000Z"

// utc converts Unix seconds, to the microsecond.
func utc(unixTime float64) time.Time {
	second, fraction := math.Modf(unixTime)
	return time.Unix(int64(second), int64(math.Round(fraction*1e6))*1000).UTC()
}

func (r *Result) writeFrames(w io.Writer) error {
	decimals := 0
	if r.Units == trace.Seconds {
		decimals = 6
	}
	rows := [][]string{{"frame_number", "unix_timestamp", "datetime", "samples_since_last"}}
	for i, f := range r.Frames {
		since := ""
		if i > 0 {
			since = strconv.FormatFloat(f.Position-r.Frames[i-1].Position, 'f', decimals, 64)
		}
		rows = append(rows, []string{strconv.Itoa(i), strconv.FormatInt(f.Time.Unix(), 10), f.Time.Format(time.RFC3339), since})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (r *Result) allEvents() iter.Seq[Event] {
	if r.omitted != nil {
		return r.omitted
	}
	return slices.Values(r.Events)
}

func (r *Result) writeEvents(w io.Writer) error {
	out := csv.NewWriter(w)
	if err := out.Write(strings.Split("position,event,"+r.timeHeader(), ",")); err != nil {
		return err
	}
	var row []string
	for e := range r.allEvents() {
		row = append(row[:0], strconv.FormatFloat(e.Position, 'f', -1, 64), textfile.Inert(e.Name))
		row = r.appendTime(row, e.UnixTime, e.harpTime)
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

const (
	lossesSuffix = ".losses.csv"
	lossesHeader = "from,to,count,"
)

func (r *Result) writeLosses(w io.Writer) error {
	text := []byte(lossesHeader + r.timeHeader() + "\n")
	for _, l := range r.Losses {
		seconds := timeOf(r.Tables, max(l.From, r.FirstPosition))
		text = fmt.Appendf(text, "%.0f,%.0f,%d,%s\n", l.From, l.To, l.Count, strings.Join(r.appendTime(nil, seconds, seconds), ","))
	}
	_, err := w.Write(text)
	return err
}

const utcHeader = "unix_time,datetime"

func (r *Result) timeHeader() string {
	if r.HarpTime != nil {
		return utcHeader + ",harp_time"
	}
	return utcHeader
}

// appendTime adds the cells that timeHeader names. They are empty where there is no such time.
func (r *Result) appendTime(row []string, unixTime, harpTime float64) []string {
	switch {
	case r.HarpTime != nil && math.IsNaN(harpTime):
		return append(row, "", "", "")
	case r.HarpTime != nil:
		return append(row, "", "", strconv.FormatFloat(harpTime, 'f', 6, 64))
	case math.IsNaN(unixTime):
		return append(row, "", "")
	}
	return append(row, strconv.FormatFloat(unixTime, 'f', 6, 64), utc(unixTime).Format(microsecondLayout))
}
