package spinnaker

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// KeyWarning says why a key is a poor choice for packets to a board, or is "".
//
// A board that has been reset waits for the FF that ends a synchronisation
// sequence. It takes one in a key for that, and the bytes after it for a packet.
func KeyWarning(key uint32) string {
	if !slices.Contains(binary.LittleEndian.AppendUint32(nil, key), 0xFF) {
		return ""
	}
	return fmt.Sprintf("the key 0x%08x has a byte FF, from which a board that has just been reset can make a false packet; choose a key without one", key)
}
