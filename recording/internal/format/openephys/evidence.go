package openephys

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/format/dat"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// checkLength holds the size of continuous.dat against the count of its sample numbers.
// It sets the layout to the channel count that the user chose, if the two disagree.
func (e *ephysStream) checkLength(stored []trace.Run, numbersPath string, sets []ttlSet) error {
	info, err := os.Stat(e.Path)
	if err != nil {
		return fmt.Errorf("%s is missing; copy the whole recording folder, and unpack the file if it was compressed", e.Path)
	}
	stated, numbers := int64(e.Layout.Channels), numbered(stored)
	rows := info.Size() / (2 * stated)
	if numbers == 0 || rows == numbers {
		return nil
	}
	if err := dat.CheckHeader(&e.File, e.opts); err != nil || e.Layout.Offset > 0 {
		return err
	}
	mismatch := fmt.Sprintf("with the %d channels of %s, %s has %d rows, but %s has %d",
		stated, StructureName, e.Path, rows, filepath.Base(numbersPath), numbers)
	fitting, given := info.Size()/(2*numbers), e.opts.TotalChannels
	// Numbers that end early are the likelier fault, unless the events end with them.
	numbersCut := rows > numbers && (len(sets) == 0 || numbering{runs: stored}.outside(sets) > int64(e.Rate))
	switch {
	case given != nil && int64(*given) == fitting && fitting != stated:
		e.Layout.Channels, e.Channels = *given, nil
		e.Warnings = append(e.Warnings, fmt.Sprintf("%s; it was read as %d channels, and %[3]s is wrong for other programs too", mismatch, fitting, StructureName))
	case given == nil && info.Size()%(2*numbers) == 0 && fitting > 0 && !numbersCut:
		return fmt.Errorf("%s, as many as with %d channels; give --total-channels %[2]d if those were written, or --total-channels %d if one of the two files is cut off",
			mismatch, fitting, stated)
	case rows < numbers:
		e.Warnings = append(e.Warnings, mismatch+": it is cut off, or has fewer channels")
	}
	return nil
}

// number settles the sample numbers of the rows. It weighs those that are stored,
// sync_messages.txt and the range of the events, any of which may be missing or wrong.
// failure is why none are stored.
func (e *ephysStream) number(stored []trace.Run, failure error, sets []ttlSet) (numbering, error) {
	rows, second := e.data.Rows, int64(e.Rate)
	messages := filepath.Join(e.root, messagesName)
	first, old, stated := statedStart(messages, e.stream)
	const unseen = ", so samples that the GUI dropped there would go unnoticed on a TTL line"
	var ways []numbering
	if len(stored) > 0 {
		n := numbering{runs: fitted(stored, rows)}
		if have := numbered(stored); have < rows {
			n.assumed = fmt.Sprintf("the sample numbers end at row %d of %d and were counted on from there%s", have, rows, unseen)
		}
		if ways = append(ways, n); len(n.epochs()) > 1 {
			ways = append(ways, numbering{fitted(stored[:1], rows), "the sample numbers start again where the events' do not, and were counted on instead" + unseen})
		}
	}
	late := int64(0)
	if old {
		late = mostLate
	}
	if stated && (len(stored) == 0 || max(first-stored[0].Number, stored[0].Number-first) > late) {
		why := fmt.Sprintf("%v; rows were numbered from %s%s", cmp.Or(failure, errors.New("the sample numbers were changed")), messagesName, unseen)
		if old {
			why += ", and before version 0.6 that file can be 2,000 samples late, which would make every time early by as much"
		}
		// Numbers from 0 or 1 are a program's own count of the rows. Others may be what is
		// left of a recording whose start was trimmed.
		rank := len(ways)
		if len(stored) > 0 && stored[0].Number <= 1 {
			rank = 0
		}
		ways, e.Files = slices.Insert(ways, rank, numbering{[]trace.Run{{Number: first, Count: rows}}, why}), append(e.Files, messages)
	}
	if len(ways) == 0 {
		return numbering{}, fmt.Errorf("%w, and %s does not give the first sample number, so nothing says in which rows the events lie; restore either from the original recording", failure, messagesName)
	}
	for _, n := range ways {
		// Events and samples are written a buffer at a time. But beyond numbers that were
		// only counted, an event is the one sign that samples are missing.
		slack := second
		if n.assumed != "" {
			slack /= 10
		}
		if n.outside(sets) <= slack {
			return n, nil
		}
	}
	if len(stored) > 0 {
		n := numbering{runs: fitted(stored, min(rows, numbered(stored)))}
		if epochs := n.epochs(); len(epochs) == 1 && (stated && first == stored[0].Number || enclose(sets, epochs[0], second)) {
			e.Warnings = append(e.Warnings, fmt.Sprintf("the events go on %.1f s beyond the %d rows that have sample numbers: a file is cut off", float64(n.outside(sets))/e.Rate, numbered(n.runs)))
			return n, nil
		}
	}
	return numbering{}, fmt.Errorf("the events lie up to %.1f s outside the sample numbers of continuous.dat, which were changed or lost, so nothing says in which rows they lie; "+
		"restore the .npy files from the original recording", float64(ways[0].outside(sets))/e.Rate)
}

// outside returns by how many samples the furthest event lies outside the recording.
func (n numbering) outside(sets []ttlSet) (most int64) {
	for _, set := range sets {
		_, outside := n.place(set.events)
		most = max(most, outside)
	}
	return most
}

// enclose reports whether a set's events last longer than the rows and start within them, as
// they do if the rows are cut off, and do not if the rows were numbered anew.
func enclose(sets []ttlSet, rows epoch, slack int64) bool {
	end := rows[len(rows)-1]
	return slices.ContainsFunc(sets, func(set ttlSet) bool {
		n := len(set.events)
		return n > 0 && rows.outside(set.events[0].Sample) <= slack && set.events[n-1].Sample-set.events[0].Sample > end.Number+end.Count-rows[0].Number
	})
}
