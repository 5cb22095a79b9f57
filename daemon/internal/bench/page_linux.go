package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/timing"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
)

const (
	judgeVariable = "RIGCLOCK_BENCH_JUDGE"
	irigLine      = 1
	// The judge and the loop each spin round the second, so each has a processor.
	judgeCPU, loopCPU = 0, 1
)

var pageReceiver = virtual.Receiver{Early: 12 * time.Microsecond, Rough: true}

// pageResult is how far after the pulse IRIG-H rose on a stand-in register page. The loop knows the pulse
// only from the page, and the judge, who plays it in a process of its own, knows the edge only from there.
type pageResult struct{ judged, claimed []time.Duration }

type judgeJob struct {
	Page    string
	Seconds int
}

// verdict is how long after a second's pulse the judge saw the edge.
type verdict struct {
	Second int64
	After  time.Duration
}

func (p *pageResult) measure(ctx context.Context, length time.Duration) error {
	if runtime.NumCPU() < 2 {
		return nil
	}
	dir, err := os.MkdirTemp("", "rigclock-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // one page
	job := judgeJob{Page: filepath.Join(dir, "page"), Seconds: int(length.Seconds())}
	encoded, err := json.Marshal(job)
	if err != nil {
		return err
	}
	c := config.Defaults(config.Machine{}).Timing
	sender, err := timing.Start(timing.Job{
		Virtual: true, Page: job.Page, ReadBack: true, Priority: c.Priority, CPU: loopCPU,
		Loop: loop.Config{IRIGLine: irigLine, Follow: true, SpinMin: c.SpinMin, SpinMax: c.SpinMax},
	}, loop.Orders{Send: true}, nil)
	if err != nil {
		return err
	}
	settled := time.Now().Add(length * settledAfter / 5).Unix()

	var complaints bytes.Buffer
	judge := exec.CommandContext(ctx, "/proc/self/exe")
	judge.Env, judge.Stderr = timing.Environment(judgeVariable+"="+string(encoded)), &complaints
	output, err := judge.Output()
	var verdicts []verdict
	if err == nil {
		err = json.Unmarshal(output, &verdicts)
	}
	if err := errors.Join(err, sender.Stop()); err != nil {
		return fmt.Errorf("the stand-in page: %w\n%s", err, &complaints)
	}

	for _, v := range verdicts {
		if v.Second >= settled {
			p.judged = append(p.judged, v.After)
		}
	}
	var r loop.Record
	for _, ok := sender.Next(&r); ok; _, ok = sender.Next(&r) {
		if offset := r.PulseOffset(); offset.Known() && r.Second >= settled {
			p.claimed = append(p.claimed, offset.After)
		}
	}
	return nil
}

func (*pageResult) header() string { return "stand-in register page\tedges\tfrom pulse µs" }

func (p *pageResult) print(w io.Writer) {
	fmt.Fprintf(w, "as the judge saw it\t%d\t%s\n", len(p.judged), medianCell(p.judged))
	fmt.Fprintf(w, "as the loop saw it\t%d\t%s\n", len(p.claimed), medianCell(p.claimed))
}

// The judge is this same program, as the timing process is.
func init() {
	if job := os.Getenv(judgeVariable); job != "" {
		if err := serveAsJudge(job); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		os.Exit(0)
	}
}

func serveAsJudge(encoded string) error {
	var job judgeJob
	if err := json.Unmarshal([]byte(encoded), &job); err != nil {
		return err
	}
	page, err := timing.OpenPage(job.Page)
	if err != nil {
		return err
	}
	verdicts := make([]verdict, 0, job.Seconds)
	first := time.Now().Unix() + 1
	err = timing.InRealTime(judgeCPU, func(sleep func(time.Duration)) {
		for second := first; second < first+int64(job.Seconds); second++ {
			sleep(max(0, time.Until(time.Unix(second, 0))-3*time.Millisecond))
			if after, ok := playPulse(page, second); ok {
				verdicts = append(verdicts, verdict{second, after})
			}
		}
	})
	return errors.Join(err, json.NewEncoder(os.Stdout).Encode(verdicts))
}

// playPulse returns how long after the pulse, as it was really played, the IRIG-H line was first seen high.
func playPulse(page timing.Page, second int64) (after time.Duration, ok bool) {
	glitch, pulse := pageReceiver.Pulse(second)
	var pulsed, rose int64
	var level uint32
	for now, end := time.Now().UnixNano(), second*int64(time.Second)+int64(time.Millisecond); now < end; {
		var next uint32
		if glitch.Has(now) || pulse.Has(now) {
			next = loop.PPSLine
		}
		page.Write(level^next, next)
		high := page.Read(irigLine) != 0
		wrotePulse := next > level && pulse.Has(now)
		level, now = next, time.Now().UnixNano()
		if wrotePulse {
			pulsed = now
		}
		if high && rose == 0 {
			rose = now
		}
	}
	page.Write(loop.PPSLine, 0)
	return time.Duration(rose - pulsed), pulsed != 0 && rose != 0
}
