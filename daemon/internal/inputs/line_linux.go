package inputs

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/status"
)

// highestRate is how many edges of one input are logged in a second. A floating pin would fill the card.
const highestRate = 10_000

// Line is an input to log.
type Line struct {
	Name, Where string
	BothEdges   bool
	// Open returns a blocking file of the kernel's gpio_v2_line_event records.
	Open func() (*os.File, error)
	// Interrupts is from InterruptCounter, or nil.
	Interrupts func() (uint32, bool)
}

// line is the account of one input.
type line struct {
	Line
	file                  *os.File // nil while it is not watched
	logged, unclear, lost uint64

	last      uapi.LineEvent
	inSecond  int
	unwritten loss
	audit     audit
}

// loss is a run of edges that were not logged, and the stamps between which they lie.
type loss struct {
	count    uint64
	from, to time.Time
	why      []string
}

func (l *loss) causes() string { return strings.Join(l.why, " ") }

func stampOf(e *uapi.LineEvent) time.Time { return time.Unix(0, int64(e.Timestamp)) }

func (l *line) open(out *rows) error {
	before := time.Now()
	file, err := l.Open()
	if err != nil {
		return err
	}
	// Only now, or Go's poller would take the file and be woken by every edge.
	if err := unix.SetNonblock(int(file.Fd()), true); err != nil {
		return errors.Join(err, file.Close())
	}
	l.file, l.last, l.audit = file, uapi.LineEvent{Timestamp: uint64(before.UnixNano())}, audit{}
	out.add(time.Now(), l.Name, "start", nil)
	return nil
}

// close ends the input's rows. Every edge before the given time must have been collected.
func (l *line) close(out *rows, complete time.Time) {
	l.writeLoss(out)
	out.add(complete, l.Name, "stop", nil)
	_ = l.file.Close() // only read
	l.file = nil
}

// collect takes all that the kernel has queued, which fits in the buffer. Without room, edges are only counted.
func (l *line) collect(buffer []uapi.LineEvent, out *rows, room bool) error {
	const size = int(unsafe.Sizeof(uapi.LineEvent{}))
	n, err := l.file.Read(unsafe.Slice((*byte)(unsafe.Pointer(&buffer[0])), len(buffer)*size))
	switch {
	case errors.Is(err, unix.EAGAIN):
		return nil
	case err != nil:
		return err
	case n%size != 0:
		return fmt.Errorf("it gave %d bytes, and an event has %d", n, size)
	}
	for i := range n / size {
		l.take(&buffer[i], out, room)
	}
	return nil
}

func (l *line) take(e *uapi.LineEvent, out *rows, room bool) {
	at, before := stampOf(e), stampOf(&l.last)
	missed := e.LineSeqno - l.last.LineSeqno - 1
	if missed > 0 {
		l.lose(out, missed, before, at, "overrun")
	}
	// The kernel reads the level some microseconds after the interrupt. If it has changed back
	// by then, the stamp is right but the direction is not, and two in a row are alike.
	unclear := l.BothEdges && missed == 0 && e.ID == l.last.ID
	if l.inSecond++; at.Unix() != before.Unix() {
		l.inSecond = 1
	}
	l.last = *e
	l.audit.see(at, e.LineSeqno)

	edge := "rising"
	switch {
	case l.inSecond > highestRate:
		l.lose(out, 1, at, at, "too_fast")
		return
	case !room:
		l.lose(out, 1, at, at, "disk")
		return
	case unclear:
		edge = "unclear"
		l.unclear++
	case e.ID == uapi.LineEventFallingEdge:
		edge = "falling"
	}
	l.writeLoss(out)
	out.add(at, l.Name, edge, nil)
	l.logged++
}

// countMerged is for right after collect.
func (l *line) countMerged(out *rows) {
	if l.Interrupts == nil || l.file == nil {
		return
	}
	if merged, from, to := l.audit.settle(l.Interrupts, l.last.LineSeqno); merged > 0 {
		l.lose(out, merged, from, to, "merged")
	}
}

func (l *line) lose(out *rows, count uint32, from, to time.Time, why string) {
	run := &l.unwritten
	if !dayOf(from).Equal(dayOf(run.from)) {
		l.writeLoss(out) // each day's file tells of its own
	}
	if run.count == 0 || from.Before(run.from) {
		run.from = from
	}
	if to.After(run.to) {
		run.to = to
	}
	run.count += uint64(count)
	if !slices.Contains(run.why, why) {
		run.why = append(run.why, why)
	}
	l.lost += uint64(count)
}

func (l *line) writeLoss(out *rows) {
	if l.unwritten.count > 0 {
		out.add(l.unwritten.from, l.Name, "lost", &l.unwritten)
		l.unwritten = loss{}
	}
}

func (l *line) report() status.Input {
	return status.Input{Name: l.Name, Where: l.Where, Watching: l.file != nil, Logged: l.logged, Unclear: l.unclear, Lost: l.lost}
}
