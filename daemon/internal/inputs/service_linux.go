package inputs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/internal/framelog"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/internal/spool"
	"github.com/rigclock/rigclock/daemon/status"
)

const (
	// At the highest rate, the kernel's queue of 1,024 edges lasts for four of these.
	collectInterval = 25 * time.Millisecond
	// backlogLimit is how much text may wait for a disk that is full or hangs.
	backlogLimit = 4 << 20
	// frameLogReserve is left free on the disk, or a twentieth of a small one.
	frameLogReserve = 50 << 20
)

// Env is what the service needs of the daemon.
type Env struct {
	Dir   string
	Clock func() Clock
	// PulseFile names the assert file of the receiver's PPS device, or returns "".
	PulseFile func() string
	// Report gets the inputs' state each second.
	Report func([]status.Input)
	// Problem and Warning are the observer's.
	Problem, Warning func(topic, message string)
}

type service struct {
	Env
	lines  []*line
	buffer []uapi.LineEvent
	delay  delay
	rows   rows

	log     framelog.InputLog
	disk    *spool.Queue[*[]page]
	writing int // the size of what the disk has been given
}

// Run logs the lines until ctx ends. It fails if rows were then left unwritten.
func Run(ctx context.Context, env Env, lines []Line) error {
	s := newService(env, lines)
	s.tend()
	for n := time.Duration(1); ; n++ {
		select {
		case <-ctx.Done():
			return s.close()
		case <-time.After(untilCollection()):
		}
		if s.collect(); n%(time.Second/collectInterval) == 0 {
			s.tend()
		}
	}
}

// untilCollection keeps the timer's interrupt midway between the multiples of the interval. Those
// are where the outputs' edges lie, and a free ticker could meet one of them in every second.
func untilCollection() time.Duration {
	return collectInterval - (time.Duration(time.Now().Nanosecond())+collectInterval/2)%collectInterval
}

func newService(env Env, lines []Line) *service {
	s := &service{Env: env, buffer: make([]uapi.LineEvent, 2048), log: framelog.InputLog{Dir: env.Dir, Header: header}}
	for _, l := range lines {
		s.lines = append(s.lines, &line{Line: l})
	}
	s.disk = spool.Start(2, s.write)
	return s
}

func (s *service) hasRoom() bool { return s.writing+s.rows.size < backlogLimit }

func (s *service) collect() {
	for _, l := range s.lines {
		if l.file == nil {
			continue
		}
		if err := l.collect(s.buffer, &s.rows, s.hasRoom()); err != nil {
			l.close(&s.rows, stampOf(&l.last))
			s.notWatched(l, err)
		}
	}
	// After the edges, so that none from before a lock passes for one after it.
	s.rows.setClock(s.Clock(), s.delay.correction())
}

func (s *service) notWatched(l *line, err error) {
	var message string
	if err != nil {
		message = fmt.Sprintf("the input %s is not being logged: %v", l.Name, err)
	}
	s.Problem("the input "+l.Name, message)
}

// tend does the work of each second: it measures the delay, opens what is closed, feeds the disk and reports.
func (s *service) tend() {
	clock := s.Clock()
	if clock.State == quality.Locked {
		assert, _ := os.ReadFile(s.PulseFile()) // without a pulse, there is no correction
		s.delay.add(string(assert))
	}
	correction := s.delay.correction()
	s.rows.setClock(clock, correction)

	disk := s.disk.Health()
	if disk.Waiting == 0 {
		s.writing = 0
	}
	var reports []status.Input
	for _, l := range s.lines {
		if l.file == nil {
			s.notWatched(l, l.open(&s.rows))
		}
		if l.countMerged(&s.rows); s.hasRoom() {
			l.writeLoss(&s.rows)
		}
		report := l.report()
		if correction != nil {
			report.CorrectionMicros = new(float64(*correction) / 1e3)
		}
		reports = append(reports, report)
		if l.lost+l.unclear > 0 {
			s.Warning("the edges of "+l.Name, fmt.Sprintf("the input %s has had %d edges lost and %d unclear; its log says when", l.Name, l.lost, l.unclear))
		}
	}
	if disk.Waiting == 0 {
		s.flush()
	}
	s.Report(reports)
	var trouble string
	if disk.Err != nil {
		trouble = fmt.Sprintf("the inputs' log cannot be written: %v", disk.Err)
	}
	s.Problem("the inputs' log", trouble)
}

func (s *service) flush() {
	if pages := s.rows.pages; len(pages) > 0 {
		s.disk.Put(&pages)
		s.writing, s.rows.pages, s.rows.size = s.rows.size, nil, 0
	}
}

// write takes each page off the list once it is on disk, so that a second try repeats none.
func (s *service) write(pages *[]page) error {
	var disk unix.Statfs_t
	if unix.Statfs(s.Dir, &disk) == nil && disk.Bavail < min(frameLogReserve/uint64(max(disk.Bsize, 1)), disk.Blocks/20) {
		return fmt.Errorf("the disk of %s is nearly full, and the rest is kept for the frame log", s.Dir)
	}
	for ; len(*pages) > 0; *pages = (*pages)[1:] {
		if err := s.log.Append((*pages)[0].day, (*pages)[0].text); err != nil {
			return err
		}
	}
	return nil
}

func (s *service) close() error {
	// The first round judges the count of interrupts that waits, and the second that of the last moments.
	var complete time.Time
	for range 2 {
		complete = time.Now()
		time.Sleep(collectInterval)
		s.collect()
		for _, l := range s.lines {
			l.countMerged(&s.rows)
		}
	}
	for _, l := range s.lines {
		if l.file != nil {
			l.close(&s.rows, complete)
		}
	}
	s.flush()
	if disk := s.disk.Close(time.Second); disk.Waiting > 0 {
		return fmt.Errorf("the last rows of the inputs' log could not be written, so it has no stop row: %w", cmp.Or(disk.Err, errors.New("the disk hangs")))
	}
	return nil
}
