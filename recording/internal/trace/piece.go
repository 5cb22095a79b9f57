package trace

// A run is a recording that a device wrote as several files, its pieces. A single
// file is a run of one piece.
//
// A format that has runs does two things. It gives each file a [Member], from which
// the runs of a folder are put together. And it reads a run whole, into one Trace for
// each piece, so that it can find the line (channel, threshold, polarity, LED) once,
// from as many pieces as that takes, and follow it through pieces that are too short
// to show a timecode. Such a Trace counts from its own file's start, may hold no
// pulse, and has a NaN for each edge that lies in another file.

// Member says which run a file belongs to. It comes from the file's name alone, so
// that a folder of many pieces is cheap to sort. It is only a suggestion:
// [Trace.RunStart] or the timecode has to bear it out.
type Member struct {
	// Run is the same for all pieces of one run in one folder, and is empty for a
	// file that is no piece.
	Run string
	// Number rises from piece to piece. It need not rise by one.
	Number int64
}

// Skip is a gap that a file places exactly, as sample numbers do: its positions go on
// from At-1 to At, while the device's clock counts Length more.
type Skip struct{ At, Length float64 }

// Span is a range of positions.
type Span struct{ From, To float64 }
