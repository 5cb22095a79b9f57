package inputs

import (
	"encoding/binary"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/status"
)

const (
	noon            = 1773489600 * time.Second // 2026-03-14
	rising, falling = 1, 2
)

// rig is a service with one input, whose kernel is a pipe. The test takes the place of the ticker.
type rig struct {
	*service
	t          *testing.T
	kernel     *os.File
	sequence   uint32
	clock      Clock
	refusal    error
	conditions map[string]string
	input      status.Input
}

func newRig(t *testing.T, dir string) *rig {
	r := &rig{t: t, conditions: map[string]string{}, clock: Clock{quality.Reading{State: quality.Locked, ErrorBound: 9 * time.Microsecond}, true}}
	note := func(topic, message string) { r.conditions[topic] = message }
	r.service = newService(Env{
		Dir: dir, Clock: func() Clock { return r.clock }, PulseFile: func() string { return filepath.Join(dir, "assert") },
		Report: func(all []status.Input) { r.input = all[0] }, Problem: note, Warning: note,
	}, []Line{{Name: "lick", BothEdges: true, Open: func() (*os.File, error) {
		var pipe [2]int
		if err := errors.Join(r.refusal, unix.Pipe(pipe[:])); err != nil {
			return nil, err
		}
		r.kernel, r.sequence = os.NewFile(uintptr(pipe[1]), "kernel"), 0
		return os.NewFile(uintptr(pipe[0]), "events"), nil
	}}})
	r.tend()
	return r
}

// edges queues events as linux/gpio.h lays them out, the given time apart, in turning directions.
func (r *rig) edges(first time.Duration, direction uint32, count int, apart time.Duration) {
	for count > 0 {
		var events []byte
		for ; count > 0 && len(events) < 1024*48; count-- {
			r.sequence++
			events = binary.NativeEndian.AppendUint64(events, uint64(first))
			for _, word := range [10]uint32{direction, 22, r.sequence, r.sequence} {
				events = binary.NativeEndian.AppendUint32(events, word)
			}
			first, direction = first+apart, rising+falling-direction
		}
		_, err := r.kernel.Write(events)
		must(r.t, err)
		r.collect()
	}
}

// settle waits until the disk has all rows.
func (r *rig) settle() {
	for r.tend(); r.writing+r.rows.size > 0; r.tend() {
		time.Sleep(time.Millisecond)
	}
}

func (r *rig) expect(want string) {
	r.t.Helper()
	must(r.t, r.close())
	text, err := os.ReadFile(filepath.Join(r.Dir, "inputs_2026-03-14.csv"))
	must(r.t, err)
	if diff := cmp.Diff(header+want, string(text)); diff != "" {
		r.t.Error(diff)
	}
}

func (r *rig) says(topic, want string) {
	r.t.Helper()
	if got := r.conditions[topic]; !strings.Contains(got, want) || (got == "") != (want == "") {
		r.t.Errorf("of %s it says %q, want %q", topic, got, want)
	}
}

// tally reads the day's file. Each edge must be logged at its time, or lie within a loss that counts it.
func (r *rig) tally(first time.Duration, count int, apart time.Duration) (logged int, causes string) {
	r.t.Helper()
	must(r.t, r.close())
	text, err := os.ReadFile(filepath.Join(r.Dir, "inputs_2026-03-14.csv"))
	must(r.t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	must(r.t, err)
	next := first
	for _, row := range rows[1:] {
		at, _ := time.ParseDuration(row[0] + "s")
		within, _ := time.ParseDuration(row[7] + "s")
		n, _ := strconv.Atoi(row[6])
		if causes += row[8]; n == 0 {
			n, logged = 1, logged+1
		}
		if at != next || within != time.Duration(n-1)*apart {
			r.t.Fatalf("the next edge was at %v, and the row is %v", next, row)
		}
		next += time.Duration(n) * apart
	}
	if next != first+time.Duration(count)*apart || r.lines[0].lost != uint64(count-logged) {
		r.t.Errorf("of %d edges, the file accounts for %d and has %d; the status has %d lost", count, (next-first)/apart, logged, r.lines[0].lost)
	}
	return logged, causes
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Users' scripts read these columns.
func TestRows(t *testing.T) {
	r := newRig(t, t.TempDir())
	r.edges(noon+5, rising, 2, time.Millisecond)
	r.edges(noon+time.Second, falling, 1, 0)
	r.sequence += 7
	r.clock.State = quality.Holdover
	r.collect()
	r.edges(noon+3*time.Second, falling, 1, 0)
	r.clock = Clock{}
	r.collect()
	r.edges(noon+4*time.Second, rising, 1, 0)
	r.tend()
	r.says("the edges of lick", "7 edges lost and 1 unclear")
	if want := (status.Input{Name: "lick", Watching: true, Logged: 5, Unclear: 1, Lost: 7}); r.input != want {
		t.Errorf("the status is %+v", r.input)
	}
	r.expect(`1773489600.000000005,lick,rising,locked,9.000,,,,
1773489600.001000005,lick,falling,locked,9.000,,,,
1773489601.000000000,lick,unclear,locked,9.000,,,,
1773489601.000000000,lick,lost,holdover,9.000,,7,2.000000000,overrun
1773489603.000000000,lick,falling,holdover,9.000,,,,
,lick,rising,unsynchronised,,,,,untrusted_clock=1773489604.000000000
`)
}

func TestTheDelayIsTakenOff(t *testing.T) {
	r := newRig(t, t.TempDir())
	pulse := func(n int, late time.Duration) {
		stamp := time.Unix(int64(n), 0).Add(late)
		must(t, os.WriteFile(r.PulseFile(), fmt.Appendf(nil, "%d.%09d#%d\n", stamp.Unix(), stamp.Nanosecond(), n), 0o644))
		r.tend()
		r.tend() // the same pulse counts once
	}
	for n, late := range []time.Duration{6400, 40_000, -1000, 300 * time.Millisecond, 6500} {
		pulse(n+1, late)
	}
	r.edges(noon, rising, 1, 0)
	pulse(6, 6600)
	r.clock.State = quality.Holdover
	for n := range 40 {
		pulse(7+n, 90_000)
	}
	r.edges(noon+time.Second, falling, 1, 0)
	r.expect("1773489600.000000000,lick,rising,locked,9.000,,,,\n1773489600.999993500,lick,falling,holdover,9.000,-6.500,,,\n")
}

func TestPastTheHighestRate(t *testing.T) {
	r := newRig(t, t.TempDir())
	r.edges(noon, rising, 45_000, 50*time.Microsecond)
	if logged, causes := r.tally(noon, 45_000, 50*time.Microsecond); logged != 25_000 || causes != "too_fasttoo_fast" {
		t.Errorf("%d edges were logged, and the notes are %q", logged, causes)
	}
}

func TestADiskThatFailsForLong(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "logs")
	must(t, os.WriteFile(dir, nil, 0o644))
	r := newRig(t, dir)
	for r.disk.Health().Err == nil {
		time.Sleep(time.Millisecond)
	}
	const apart = 200 * time.Microsecond
	for second := range 30 {
		r.edges(noon+time.Duration(second)*time.Second, rising, 5000, apart)
		r.tend()
	}
	r.says("the inputs' log", "cannot be written")
	if r.rows.size > backlogLimit+1024*100 {
		t.Errorf("%d bytes wait in memory", r.rows.size)
	}
	must(t, os.Remove(dir))
	r.settle()
	r.says("the inputs' log", "")
	r.edges(noon+30*time.Second, rising, 10, apart)
	if logged, causes := r.tally(noon, 150_010, apart); logged < 15*5000 || causes != "disk" {
		t.Errorf("%d edges were logged, and the notes are %q", logged, causes)
	}
}

func TestRowsUnwrittenAtTheEndAreAnError(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "logs")
	must(t, os.WriteFile(dir, nil, 0o644))
	if err := newRig(t, dir).close(); err == nil {
		t.Error("no error")
	}
}

func TestAfterAPowerCutTheDaysFileGoesOn(t *testing.T) {
	const whole = "1773489599.000000000,lick,falling,locked,9.000,,,,\n"
	for _, torn := range []string{"", "177", strings.Repeat("\x00", 9000)} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, "inputs_2026-03-14.csv"), []byte(header+whole+torn), 0o644))
		r := newRig(t, dir)
		r.edges(noon, rising, 2, 12*time.Hour) // the second is the next day's
		r.expect(whole + "1773489600.000000000,lick,rising,locked,9.000,,,,\n")
	}
}

func TestAnInputThatFailsIsOpenedAgain(t *testing.T) {
	r := newRig(t, t.TempDir())
	r.edges(noon, rising, 1, 0)
	must(t, r.kernel.Close())
	r.refusal = errors.New("GPIO22 is in use")
	r.collect()
	r.tend()
	r.says("the input lick", "is not being logged: GPIO22 is in use")
	r.refusal = nil
	r.tend()
	r.says("the input lick", "")
	r.edges(noon+time.Second, rising, 1, 0)
	r.expect(`1773489600.000000000,lick,rising,locked,9.000,,,,
1773489600.000000000,lick,stop,locked,9.000,,,,
1773489601.000000000,lick,rising,locked,9.000,,,,
`)
}
