// Package harp converts between UTC and the Harp synchronisation clock.
//
// Once a second the clock sends a six-byte [Packet] at 100 kbaud, 8N1. The packet
// names the second that is ending, and its last byte starts [LastByteLead] before
// the next one. Harp seconds are 32 bits wide and count from an [Epoch].
//
// The slow clock carries the same seconds as a [SlowWord], which an ephys input can record.
package harp
