package harpbin

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/rigclock/rigclock/link/harp"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// register is the messages of one address, each once.
type register struct {
	address uint8
	width   int          // values in a message
	values  harp.Message // with the payloads of all
	times   []float64
	rows    []int32 // in the log, from 1
	polled  []bool  // a reply, which shows a level but is no edge

	repeats, firstRepeat int
}

func (r *register) takes(m harp.Message) bool {
	return m.Address == r.address && m.PayloadType == r.values.PayloadType && m.Len() == r.width
}

// add leaves out a message that has come before: real logs hold some chunks twice.
func (r *register) add(m harp.Message, row int) {
	at := m.Timestamp.Duration().Seconds()
	if n := len(r.times); n > 0 && at <= r.times[n-1] {
		for i, _ := slices.BinarySearch(r.times, at); i < n && r.times[i] == at; i++ {
			if bytes.HasPrefix(r.values.Payload[i*len(m.Payload):], m.Payload) {
				r.repeats, r.firstRepeat = r.repeats+1, cmp.Or(r.firstRepeat, row)
				return
			}
		}
	}
	r.times, r.rows, r.polled = append(r.times, at), append(r.rows, int32(row)), append(r.polled, m.Type == harp.Read)
	r.values.Payload = append(r.values.Payload, m.Payload...)
}

func (r *register) warnings() []string {
	if r.repeats == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d messages repeat earlier ones and were left out, the first in row %d", r.repeats, r.firstRepeat)}
}

// sampled tells an input that is read at a steady rate from lines that are reported when one changes.
func (r *register) sampled() bool {
	if r.width > 1 || r.values.PayloadType.IsSigned() || r.values.PayloadType.IsFloat() {
		return true
	}
	n, oneLine := min(len(r.times), 4096), 0
	for i := 1; i < n; i++ {
		if bits.OnesCount64(r.values.Uint(i)^r.values.Uint(i-1)) == 1 {
			oneLine++
		}
	}
	period, steady := pulses.Period(r.times[:n])
	return period < 0.15 && 10*steady > 9*n && 5*oneLine < 4*n
}

func (r *register) trace(ctx context.Context, opts format.Options) (*trace.Trace, error) {
	if r.sampled() {
		return r.scan(ctx, opts)
	}
	var changes eventlog.List
	for i := 1; i < len(r.times); i++ {
		now := r.values.Uint(i)
		for changed := now ^ r.values.Uint(i-1); changed != 0 && !r.polled[i]; changed &= changed - 1 {
			if bit := bits.TrailingZeros64(changed); opts.Bit == nil || *opts.Bit == bit {
				changes.Add(fmt.Sprintf("bit %d %s", bit, [2]string{"low", "high"}[now>>bit&1]), r.times[i], int(r.rows[i]))
			}
		}
	}
	return (&eventlog.Log{Events: &changes, Place: "row", Step: harp.Tick.Seconds()}).Read(opts, time.Second)
}

// mostStepBack, in seconds, is more than a device's clock is corrected by.
const mostStepBack = 0.5

func (r *register) scan(ctx context.Context, opts format.Options) (*trace.Trace, error) {
	whole := !r.values.PayloadType.IsFloat() && r.values.PayloadType.Size() < 4
	samples, err := eventlog.NewSamples(make([]scan.Channel, r.width), whole)
	if err != nil {
		return nil, err
	}
	defer samples.Close()
	var warnings []string
	row, latest := make([]float64, r.width), r.times[0]
	for i, at := range r.times {
		if back := latest - at; back > 0 {
			text := fmt.Sprintf("row %d: the time runs backwards, by %.6f s", r.rows[i], back)
			if back > mostStepBack {
				return nil, fmt.Errorf("%s, as after a restart; turn the log into CSV with 'rigclock harp dump', and split that", text)
			} else if warnings == nil {
				warnings = []string{text + "; samples before the latest time were left out"}
			}
			continue
		}
		for column := range row {
			row[column] = r.values.Float(i*r.width + column)
		}
		latest = at
		samples.Add(at, row)
	}
	t, err := samples.Read(ctx, opts, time.Second)
	if err == nil {
		t.Warnings = append(t.Warnings, warnings...)
	}
	return t, err
}
