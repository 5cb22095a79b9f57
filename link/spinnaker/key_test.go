package spinnaker

import "testing"

func TestOnlyAWholeByteFFGetsAWarning(t *testing.T) {
	for key, want := range map[uint32]bool{0: false, 0x7e000001: false, 0x0ff00ff0: false, 0xffff0001: true, 0xff: true, 0x1200ff00: true} {
		if got := KeyWarning(key); (got != "") != want {
			t.Errorf("%#x: %q", key, got)
		}
	}
}
