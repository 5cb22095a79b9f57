package harp_test

import (
	"fmt"
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
)

func ExampleEncodeSlow() {
	word := harp.EncodeSlow(harp.Epoch1904.Seconds(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)))
	fmt.Printf("% X is second %d\n", word, word.Seconds())
	// Output: 00 9D 5C E7 is second 3881606400
}
