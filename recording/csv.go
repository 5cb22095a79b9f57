package recording

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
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

func (r *Result) writeEvents(w io.Writer) error {
	out := csv.NewWriter(w)
	if err := out.Write([]string{"position", "event", "unix_time", "datetime"}); err != nil {
		return err
	}
	for _, e := range r.Events {
		row := []string{strconv.FormatFloat(e.Position, 'f', -1, 64), textfile.Inert(e.Name), "", ""}
		if !math.IsNaN(e.UnixTime) {
			row[2], row[3] = strconv.FormatFloat(e.UnixTime, 'f', 6, 64), utc(e.UnixTime).Format(microsecondLayout)
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
