package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/rigclock/rigclock/daemon/internal/journal"
	"github.com/rigclock/rigclock/daemon/internal/led"
	"github.com/rigclock/rigclock/daemon/internal/observer"
	"github.com/rigclock/rigclock/daemon/internal/spool"
	"github.com/rigclock/rigclock/daemon/internal/timing"
)

// Options are what the command line sets.
type Options struct {
	// ConfigFile is the TOML file to read. If it is empty, DefaultConfig is read where it exists,
	// except on the virtual back end.
	ConfigFile string
	// Virtual names a VCD file to write, in place of driving pins.
	Virtual string
	// VirtualPPS, if not nil, gives the virtual back end a receiver, whose pulse comes that long before the clock's second.
	VirtualPPS *time.Duration
	// RoughPPS makes that pulse scatter and wander, and gives it gaps and glitches.
	RoughPPS bool
	// Duration ends the run after this long, if it is not 0.
	Duration time.Duration
	// LogDir and EdgeLog override the config's log.dir and log.edge_log.
	LogDir, EdgeLog string

	Version string
	// Messages gets the daemon's messages when standard error is not the journal. It must not be nil.
	Messages io.Writer
	// Narration, if not nil, gets a line for each second sent, except under systemd.
	Narration io.Writer
}

// Run sends the signals until ctx ends, and then finishes the second in progress.
func Run(ctx context.Context, o Options) error {
	w, err := resolve(o)
	if err != nil {
		return err
	}
	toJournal := journal.InUse()
	if toJournal {
		o.Narration = nil
	}
	s := &supervisor{wiring: w, clockWatch: newClockWatch(w.config)}
	defer s.stopClockWatch()
	s.journal = journal.New(o.Messages, toJournal)
	defer s.journal.Close()
	s.log = slog.New(s.journal)

	if s.logs, err = openLogs(w, o, s.log); err != nil {
		return err
	}
	return errors.Join(s.run(ctx, o), s.logs.close())
}

// supervisor does everything but the timing.
type supervisor struct {
	*wiring
	clockWatch
	journal  *journal.Handler
	log      *slog.Logger
	logs     *logs
	observer *observer.Observer
	process  *timing.Process
	notices  *spool.Queue[string]
	services sync.WaitGroup

	heartbeat  uint32
	lastBeat   time.Time
	lost       uint32
	pulseStamp time.Time
	ledSolid   *bool // nil until the LED has been set
}

func (s *supervisor) run(ctx context.Context, o Options) error {
	if s.config.Status.LED && !s.job.Virtual {
		s.job.LED = led.Find("/sys/class/leds")
	}
	port, err := openHarpUART(s.uart)
	if err != nil {
		return fmt.Errorf("cannot send the Harp clock: %w", err)
	}
	if s.job.ReadBack && !s.job.Virtual {
		s.pulseActive = pulseReader(s.board)
	}
	reading, orders := s.assessClock(ctx)
	if s.process, err = timing.Start(s.job, orders, port); err != nil {
		return err
	}
	s.lastBeat = time.Now()
	s.logs.follow(s.process.Shared)
	s.announce(o.Version)
	s.observer.SetClock(reading, orders.Send)
	s.logs.builder.Source = reading.Source

	if o.Duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.Duration)
		defer cancel()
	}
	// Asking chronyd can take half a second, and no new pulse should begin meanwhile.
	defer context.AfterFunc(ctx, func() { s.process.Shared.Stop.Store(true) })()

	servicesCtx, stopServices := context.WithCancel(context.Background())
	s.startServices(servicesCtx, o.Version)
	if s.uart != "" {
		s.services.Go(func() { s.keepUART(servicesCtx, port) })
	}
	s.notices = spool.Start(8, func(state string) error {
		_, _ = systemd.SdNotify(false, state) // if systemd does not hear, its watchdog will say so
		return nil
	})
	s.notices.Put(systemd.SdNotifyReady + "\nSTATUS=" + s.observer.StatusLine())

	s.watch(ctx)

	s.notices.Put(systemd.SdNotifyStopping)
	err = s.process.Stop()
	s.drain()
	if err != nil {
		s.logs.flush("timing_process_died")
	} else {
		s.logs.flush("stopped")
	}
	s.observer.Summary()
	s.observer.Warning("the LED", describe("the ACT LED cannot be restored: ", s.job.LED.Restore()))
	stopServices()
	s.awaitServices()
	s.notices.Close(time.Second)
	return err
}

// awaitServices does not wait for one that is stuck in a device's driver.
func (s *supervisor) awaitServices() {
	done := make(chan struct{})
	go func() {
		s.services.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(2 * time.Second):
	}
}

// announce sets up the observer, and tells the journal what is sent where.
func (s *supervisor) announce(version string) {
	greeting := s.process.Greeting
	backend := s.backend(greeting.MapError == "")
	ppsWhere, ppsWhy := s.pulseWatched(greeting.Readable)
	s.observer = observer.New(observer.Setup{
		Version: version, Backend: backend, IRIGWhere: s.irigWhere, HarpWhere: s.harpWhere,
		Outputs: s.job.Loop.Outputs, OutputsWhere: s.outputsWhere, PPSWhere: ppsWhere, PPSWhy: ppsWhy,
		RealTime: greeting.RealTime, Lead: s.config.Timing.LeadOffset, ErrorLimit: s.config.Clock.ErrorLimit,
	}, s.log)

	on := func(where string) string {
		if where == "" {
			return "off"
		}
		return "on " + where
	}
	message := fmt.Sprintf("rigclockd %s, back end %s: IRIG-H %s, Harp %s", version, backend, on(s.irigWhere), on(s.harpWhere))
	for i, output := range s.job.Loop.Outputs {
		message += fmt.Sprintf(", %s (%s) on %s", output.Name, output.Kind, s.outputsWhere[i])
	}
	message += fmt.Sprintf(", lead offset %v", s.config.Timing.LeadOffset)
	if ppsWhy != "" {
		message += "; offsets from the GPS pulse are not measured: " + ppsWhy
	} else if s.job.Loop.Follow {
		message += " until it follows the pulse on " + ppsWhere
	}
	s.log.Info(message, "event", "started", "backend", backend, "timing_pid", s.process.PID())

	warnings := s.warnings
	if greeting.MapError != "" {
		warnings = []string{"the pins are driven through the kernel's GPIO character device, which is slower than mapped registers: " + greeting.MapError}
		if s.job.Loop.HarpLine != 0 {
			s.observer.HarpBroken(`the character device is too slow to bit-bang it; name a UART in harp.device, or set harp.driver = "off"`)
		}
	}
	if s.job.Virtual {
		warnings = append(warnings, "this is the virtual back end: no pin is driven")
	}
	for _, warning := range append(warnings, greeting.Warnings...) {
		s.observer.Warning(warning, warning)
	}
}
