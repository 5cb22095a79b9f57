// Package recording turns a recording of IRIG-H or of a Harp clock back into UTC.
//
// [Decode] reads a recording and returns a [Result], whose [ClockTable] converts
// positions in the recording (sample numbers, frame numbers or a device's seconds)
// to UTC and back. [Result.Write] stores it, and [LoadClockTable] opens it again.
//
// A wrong time is worse than none. Wherever the timecode does not settle the time,
// the table has an unmapped [Stretch], and converting a position in it gives NaN.
//
// Times are Unix seconds in a float64, which resolves 0.24 µs.
package recording

// The files, in the order in which a recording passes through them. Each stage returns
// a value that no later one changes.
//
//	decode*.go      reads a run's files (internal/reader), lays them on one axis
//	                (internal/pieces) and names their seconds (internal/clock)
//	via*.go         does the same for a file that takes its time from another
//	timeline*.go    the run with its times
//	cut*.go         one file's share of that: its tables, summary and verdict
//	senderlog*.go   what the sender's log adds to these
//	result.go       the Result that they make up
//	write*.go       its outputs, and where they go
//	clocktable*.go  the table: converting, storing and loading
