package dat

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// inBytes reports whether a file that was taken for 16-bit samples holds 8-bit ones.
// With an odd number of channels it then decodes, but with every sample number halved.
func (d dat) inBytes(ctx context.Context) bool {
	// Rigs with many channels have no 8-bit samples, and looking would slow them down.
	if d.opts.SampleType != "" || d.Layout.Type != samples.Int16 || d.Layout.Channels%2 == 0 || d.Layout.Channels > 16 {
		return false
	}
	f, err := samples.Open(d.Path, samples.Layout{Offset: d.Layout.Offset, Channels: d.Layout.Channels, Type: samples.Uint8})
	if err != nil {
		return false
	}
	defer f.Close()
	result, err := scan.Read(ctx, f, scan.Request{PPS: d.opts.PPS, Quick: true})
	if err != nil {
		return false
	}
	// Both bytes of a true sample change together, so its edges are all in even rows.
	odd := 0
	for _, p := range result.Pulses {
		if math.Mod(math.Ceil(p.On), 2) == 1 {
			odd++
		}
	}
	return 10*odd > len(result.Pulses)
}

// counts returns the channel counts worth trying, the likeliest first.
func (d dat) counts(ctx context.Context, whole bool) ([]int, error) {
	f, err := samples.Open(d.Path, samples.Layout{Offset: d.Layout.Offset, Channels: 1, Type: d.Layout.Type})
	if err != nil {
		return nil, err
	}
	defer f.Close()
	counts, err := scan.LikelyCounts(ctx, f, whole)
	if whole && f.Rows%oldScriptChannels == 0 && !slices.Contains(counts, oldScriptChannels) {
		counts = append(counts, oldScriptChannels)
	}
	return slices.DeleteFunc(counts, func(n int) bool {
		return d.opts.Channel != nil && (*d.opts.Channel >= n || *d.opts.Channel < -n)
	}), err
}

// guess finds the channel count. A count stands only if a timecode is found with it,
// at a rate that the user gave or that rigs really use.
func (d dat) guess(ctx context.Context) (*trace.Trace, error) {
	d.guessed = true
	req := d.Request(d.opts)
	req.Quick = true
	var tried []int
	var doubt error
	for _, whole := range []bool{true, false} {
		counts, err := d.counts(ctx, whole)
		if err != nil {
			return nil, err
		}
		for _, n := range counts {
			if slices.Contains(tried, n) {
				continue
			}
			tried = append(tried, n)
			t, err := d.settle(ctx, n, req)
			_, wrongRate := errors.AsType[*scan.RateError](err)
			if _, absent := errors.AsType[*scan.NotFoundError](err); !absent && !wrongRate {
				return t, err
			}
			if wrongRate && doubt == nil {
				doubt = fmt.Errorf("read as %d channels, %w; check --sample-rate, and give --total-channels", n, err)
			}
		}
		if !whole && len(counts) > 0 {
			// Counts that need not divide the size are the best informed.
			tried = slices.Insert(tried, 0, counts[0])
		}
	}
	if doubt != nil {
		return nil, doubt
	}
	advice := "give --total-channels, and --sample-type if it is not " + d.Layout.Type.String()
	if strings.EqualFold(filepath.Ext(d.Path), ".bin") {
		advice += "; if it is from SpikeGLX, its .meta file is missing"
	}
	if len(tried) == 0 {
		return nil, format.NoTimecodef("the file does not say how many channels it has: %s", advice)
	}
	req.Quick = false
	t, err := d.settle(ctx, tried[0], req)
	if e, absent := errors.AsType[*scan.NotFoundError](err); absent && !e.Elsewhere {
		return nil, format.NoTimecodef("with a guessed channel count of %d, %s. If that count is wrong, %s", tried[0], e.Reason, advice)
	}
	return t, d.Explain(err)
}

// settle is try, and tries again if that shows n to be a multiple of the true count.
func (d dat) settle(ctx context.Context, n int, req scan.Request) (*trace.Trace, error) {
	t, err := d.try(ctx, n, req)
	if e, ok := errors.AsType[*countError](err); ok && e.likely > 0 {
		return d.try(ctx, e.likely, req)
	}
	if _, several := errors.AsType[*scan.ChoiceError](err); !several {
		return t, err
	}
	// The channels offered must be those of the true count.
	for fewer := 1; fewer < n; fewer++ {
		if n%fewer != 0 {
			continue
		}
		_, again := d.try(ctx, fewer, req)
		if _, several := errors.AsType[*scan.ChoiceError](again); several {
			n, err = fewer, again
		}
	}
	return nil, fmt.Errorf("read as --total-channels %d, %w", n, err)
}

// betterCount returns a channel count that is likelier than the user's and shows a timecode, or 0.
func (d dat) betterCount(ctx context.Context, given int) int {
	if d.opts.TotalChannels == nil {
		return 0
	}
	other := dat{File: sampled.File{Path: d.Path, Layout: d.Layout}, opts: format.Options{HeaderBytes: d.opts.HeaderBytes}, guessed: true}
	// An error here costs only the hint, and the search that follows meets it again.
	counts, _ := other.counts(ctx, false)
	if slices.Contains(counts, given) {
		counts = counts[:slices.Index(counts, given)]
	}
	for _, n := range counts {
		if _, err := other.try(ctx, n, scan.Request{Quick: true}); err == nil {
			return n
		}
	}
	return 0
}
