// Package irig converts between UTC and IRIG-H frames.
//
// IRIG-H sends one pulse a second. The pulse rises on the second, and its width
// is a [Symbol]. Sixty symbols make a [Frame], which carries the time of the
// rising edge of its own bit 0.
//
// A frame has no checksum: one wrong bit can give a valid, wrong time. Compare
// neighbouring frames before trusting one.
//
// [EncodeB] makes the frames of IRIG-B, which has the same symbols, a hundred a second.
package irig
