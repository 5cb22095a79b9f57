package intan

import (
	"context"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// pieceName has the date and time at which the software began the file.
var pieceName = regexp.MustCompile(`^(.*_)(\d{6})_(\d{6})(\.(?i:rh[ds]))$`)

func member(path string) trace.Member {
	m := pieceName.FindStringSubmatch(filepath.Base(path))
	if m == nil {
		return trace.Member{}
	}
	n, _ := strconv.ParseInt(m[2]+m[3], 10, 64)
	return trace.Member{Run: m[1] + "*" + m[4], Number: n}
}

// namedSeconds returns the time in a file's name, on the computer's clock, or NaN.
func namedSeconds(path string) float64 {
	if m := pieceName.FindStringSubmatch(filepath.Base(path)); m != nil {
		if at, err := time.Parse("060102150405", m[2]+m[3]); err == nil {
			return float64(at.Unix())
		}
	}
	return math.NaN()
}

// mostNameLag is by how many seconds names may lie further apart than timestamps, as when
// the computer's clock is set, or files are renamed by the minute.
const mostNameLag = 150

// session puts the timestamps of successive files on one count. Every session, and every
// triggered file, has the same names and counts from about 0 again.
type session struct {
	stamp, start, rows int64 // of the last file: its first timestamp, that on the count, and its length
	named              float64
}

// place returns a file's start. That rises from the last one's only if the file continues its session.
func (s *session) place(f sampled.File, rows int64) float64 {
	stamp, named := int64(*f.Start), namedSeconds(f.Path)
	step := sampled.Unwrap(stamp, s.stamp) - s.stamp
	switch {
	case s.rows == 0:
		s.start = stamp
	case step >= s.rows && !(named-s.named > float64(step)/f.Rate+mostNameLag):
		s.start += step
	default:
		s.start = min(s.start, stamp)
	}
	s.stamp, s.rows, s.named = stamp, rows, named
	return float64(s.start)
}

func readRun(ctx context.Context, paths []string, opts format.Options) ([]*trace.Trace, error) {
	var s session
	return sampled.ReadRun(ctx, paths, opts, func(path string) (sampled.File, error) {
		f, rows, err := describe(ctx, path)
		if err == nil && f.Start != nil {
			*f.Start = s.place(f, rows)
		}
		return f, err
	})
}
