//go:build !linux

package samples

import "os"

// Other systems read the same bytes, without being told of them in advance.

func adviseUse(_, _ *os.File) {}

func prefetch(_ *os.File, _, _ int64) {}
