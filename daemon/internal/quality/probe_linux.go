package quality

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// Addresses says where the evidence is. All but Chrony may be empty.
type Addresses struct {
	Chrony, GPSD string
	ServerStatus string // the status page of the Pi that this one follows
}

// Probe takes samples.
type Probe struct {
	addresses Addresses
	chrony    chronyClient
	gpsd      *gpsdWatch
	server    *serverWatch

	listening context.Context
	// Close ends what the probe does in the background.
	Close context.CancelFunc
}

// NewProbe returns a probe that must be closed.
func NewProbe(a Addresses) *Probe {
	p := &Probe{addresses: a, chrony: chronyClient{address: a.Chrony}}
	p.listening, p.Close = context.WithCancel(context.Background())
	if a.ServerStatus != "" {
		p.server = watchServer(p.listening, a.ServerStatus)
	}
	return p
}

// Take returns within about half a second.
func (p *Probe) Take(ctx context.Context) Sample {
	var s Sample
	s.Chrony, s.ChronyErr = p.chrony.ask(ctx)

	// A connection starts a gpsd that is merely installed, which then probes serial ports.
	// So it is left alone unless chronyd has a receiver.
	if p.gpsd == nil && p.addresses.GPSD != "" && slices.ContainsFunc(s.Chrony.Sources, func(s Source) bool { return s.Refclock }) {
		p.gpsd = watchGPSD(p.listening, p.addresses.GPSD)
	}
	if p.gpsd != nil {
		s.Receiver = p.gpsd.receiver(time.Now())
	}
	if p.server != nil {
		s.Server = p.server.status()
	}

	var timex unix.Timex // no mode is set, so this only reads
	if _, err := unix.Adjtimex(&timex); err == nil {
		s.Kernel = Kernel{
			Synchronised: timex.Status&unix.STA_UNSYNC == 0,
			MaxError:     time.Duration(timex.Maxerror) * time.Microsecond,
			LeapInsert:   timex.Status&unix.STA_INS != 0,
			LeapDelete:   timex.Status&unix.STA_DEL != 0,
		}
	}
	var uptime unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &uptime) // every kernel that Go runs on has this clock
	s.Now, s.Elapsed = time.Now().Round(0), time.Duration(uptime.Nano())
	return s
}
