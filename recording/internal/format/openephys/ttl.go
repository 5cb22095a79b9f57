package openephys

import (
	"context"
	"errors"
	"fmt"
	"math"
)

// Version 0.6 renamed these files. The older name comes second; timestamps.npy has held seconds since.
var (
	stateNames  = []string{"states.npy", "channel_states.npy"}
	numberNames = []string{"sample_numbers.npy", "timestamps.npy"}
)

// MaxEvents limits the events of one TTL folder, which are held in memory.
const MaxEvents = 20_000_000

// Event is one TTL line's change of level.
type Event struct {
	Sample int64 // the sample number, counted from the start of acquisition
	Line   int16 // from 0; the GUI shows one more
	High   bool
}

// StatesPath returns the file by which a TTL folder is known.
func StatesPath(folder string) string {
	path, _ := firstOf(folder, stateNames...)
	return path
}

// ReadTTL returns the events in one of a stream's TTLFolders, and the files that held them.
func ReadTTL(ctx context.Context, folder string, rate float64) (events []Event, files []string, err error) {
	states, err := openColumn(folder, 1, stateNames...)
	if err != nil {
		return nil, nil, err
	}
	defer states.close()
	numbers, err := openColumn(folder, rate, numberNames...)
	if err != nil {
		return nil, nil, err
	}
	defer numbers.close()
	// A crash can leave one file longer than the other.
	n := min(states.length, numbers.length)
	if n > MaxEvents {
		return nil, nil, fmt.Errorf("%s has %d events, and the limit is %d", folder, n, MaxEvents)
	}
	events = make([]Event, 0, n)
	const chunk = 1 << 14
	state, number := make([]float64, chunk), make([]float64, chunk)
	for first := int64(0); first < n; first += chunk {
		size := min(chunk, n-first)
		if err := errors.Join(ctx.Err(), states.read(state[:size], first), numbers.read(number[:size], first)); err != nil {
			return nil, nil, err
		}
		for i, s := range state[:size] {
			// A state is +n when the GUI's line n rises and -n when it falls.
			if s != 0 && math.Abs(s) <= math.MaxInt16 {
				events = append(events, Event{Sample: int64(math.Round(number[i])), Line: int16(math.Abs(s)) - 1, High: s > 0})
			}
		}
	}
	return events, []string{states.file.Name(), numbers.file.Name()}, nil
}
