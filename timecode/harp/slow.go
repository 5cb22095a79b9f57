package harp

import (
	"encoding/binary"
	"time"
)

// SlowBitTime is the length of a bit of the slow clock, which runs at 1,000 baud, 8N1.
const SlowBitTime = time.Millisecond

// SlowWord is what the slow clock sends once a second: a Harp second, least significant
// byte first, with no header. Its first start bit falls as that second begins.
type SlowWord [4]byte

// EncodeSlow returns the word that begins the given Harp second.
func EncodeSlow(seconds uint32) (w SlowWord) {
	binary.LittleEndian.PutUint32(w[:], seconds)
	return w
}

// Seconds returns the Harp second that the word begins.
func (w SlowWord) Seconds() uint32 { return binary.LittleEndian.Uint32(w[:]) }
