// Package scan finds the timecode among sampled channels and returns its pulses.
//
// It works in three steps:
//
//   - The survey finds the lines that carry a timecode, with their rate and polarity.
//     It first looks at a thin grid of rows (grid.go). Only if that shows nothing, as
//     with AC coupling or heavy hum, does it read whole stretches (search.go). A timecode
//     that is never seen for long, as in short trials, shows by its phase (fragments.go).
//   - Each line is measured (line.go): how high its steps are, and how long they take.
//   - The tracker (track.go) predicts each edge and reads a few rows around it. Where a
//     second is not as predicted, it reads every row (steps.go), as a full scan does.
//
// An edge is a step against the samples just before it, not the crossing of a fixed
// level, so hum and a drifting baseline do not move it. However an edge was come
// upon, the same few rows around it settle its position (edge.go). That is why
// probing and a full scan agree.
package scan
