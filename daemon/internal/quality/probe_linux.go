package quality

import (
	"context"
	"time"

	"golang.org/x/sys/unix"
)

// started anchors Sample.Elapsed.
var started = time.Now()

// Take asks chronyd and the kernel. It returns within about half a second.
func Take(ctx context.Context, chronyAddress string) Sample {
	var s Sample
	s.Chrony, s.ChronyErr = AskChrony(ctx, chronyAddress)

	var timex unix.Timex // no mode is set, so this only reads
	if _, err := unix.Adjtimex(&timex); err == nil {
		s.Kernel = Kernel{
			Synchronised: timex.Status&unix.STA_UNSYNC == 0,
			MaxError:     time.Duration(timex.Maxerror) * time.Microsecond,
			LeapInsert:   timex.Status&unix.STA_INS != 0,
			LeapDelete:   timex.Status&unix.STA_DEL != 0,
		}
	}
	s.Now = time.Now()
	s.Elapsed = s.Now.Sub(started)
	s.Now = s.Now.Round(0)
	return s
}
