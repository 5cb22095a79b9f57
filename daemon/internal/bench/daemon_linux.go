package bench

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
	"github.com/rigclock/rigclock/daemon/status"
	"github.com/rigclock/rigclock/timecode/harp"
)

// daemonRun is a whole rigclockd on the virtual back end, measured from outside.
type daemonRun struct {
	dir, socket, metricsURL, webAddress string
	receiver                            virtual.Receiver
	cmd                                 *exec.Cmd
	messages                            bytes.Buffer
	firstSecond                         int64  // that counts: the ones before it are start-up
	remark                              string // what the load has to say
}

// freePorts returns two loopback ports on which nothing listens.
func freePorts() (ports [2]string, err error) {
	for i := range ports {
		free, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return ports, err
		}
		defer free.Close() //nolint:errcheck // it only holds the port until the other is chosen
		ports[i] = strconv.Itoa(free.Addr().(*net.TCPAddr).Port)
	}
	return ports, nil
}

func startDaemon(ctx context.Context, config string, receiver virtual.Receiver) (*daemonRun, error) {
	ports, err := freePorts()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "rigclock-bench")
	if err != nil {
		return nil, err
	}
	d := &daemonRun{
		dir: dir, socket: filepath.Join(dir, "status.sock"), receiver: receiver,
		metricsURL: "http://127.0.0.1:" + ports[0] + "/metrics", webAddress: "127.0.0.1:" + ports[1],
	}
	config = strings.Replace(config, "WEB_PORT", ports[1], 1)
	config += "[metrics]\nenabled = true\nport = " + ports[0] + "\n[status]\nsocket = \"status.sock\"\n"
	if err := os.WriteFile(filepath.Join(dir, "bench.toml"), []byte(config), 0o644); err != nil {
		return nil, errors.Join(err, d.close())
	}

	d.cmd = exec.CommandContext(ctx, "/proc/self/exe", "--config", "bench.toml", "--virtual", "rig.vcd", "--edge-log", "edges.csv",
		"--virtual-pps", receiver.Early.String(), "--rough-pps")
	d.cmd.Dir, d.cmd.Stderr = dir, &d.messages
	d.cmd.Cancel = func() error { return d.cmd.Process.Signal(syscall.SIGTERM) }
	if err := d.cmd.Start(); err != nil {
		return nil, errors.Join(err, d.close())
	}
	for range 300 {
		if r, err := status.Fetch(ctx, d.socket); err == nil && r.IRIG.Sent > 0 {
			d.firstSecond = time.Now().Unix() + 1
			return d, nil
		}
		time.Sleep(100 * time.Millisecond)
	}
	return nil, errors.Join(errors.New("the daemon did not start sending"), d.close())
}

func (d *daemonRun) stop() error {
	if d.cmd == nil || d.cmd.Process == nil || d.cmd.ProcessState != nil {
		return nil
	}
	if err := errors.Join(d.cmd.Process.Signal(syscall.SIGTERM), d.cmd.Wait()); err != nil {
		return fmt.Errorf("the daemon failed: %w\n%s", err, &d.messages)
	}
	return nil
}

func (d *daemonRun) close() error { return errors.Join(d.stop(), os.RemoveAll(d.dir)) }

// measure adds the seconds until ctx ends to the total. Both processes count for the IRIG-H row.
func (d *daemonRun) measure(ctx context.Context, total *result) error {
	supervisor := d.cmd.Process.Pid
	child, err := childOf(supervisor)
	if err != nil {
		return err
	}
	usage, err := watchUsage(ctx, supervisor, child)
	if err != nil {
		return err
	}
	until := time.Now().Unix()
	total.irig.addUsage(usage)
	if err := d.stop(); err != nil {
		return err
	}

	text, err := os.ReadFile(filepath.Join(d.dir, "edges.csv"))
	if err != nil {
		return err
	}
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		return err
	}
	settled := d.firstSecond + (until-d.firstSecond)*settledAfter/5
	for _, row := range rows[1:] {
		if second, _ := strconv.ParseInt(row[0], 10, 64); second >= d.firstSecond && second <= until {
			var pulse virtual.Span
			if second >= settled {
				_, pulse = d.receiver.Pulse(second)
			}
			total.addEdge(row, pulse.Rise)
		}
	}
	return nil
}

// addEdge takes a row of the edge log, and when the receiver's pulse of that second came, or 0.
func (r *result) addEdge(row []string, pulse int64) {
	edge, measured, lateness, outcome := row[1], row[3], row[4], row[5]
	s, place := &r.further, int64(0)
	switch edge {
	case "irig_rise":
		s, place = &r.irig, pulse
	case "irig_fall":
		s = &r.irig
	case "harp_last_byte":
		s, place = &r.harp, max(pulse-int64(harp.LastByteLead), 0)
	}
	late, err := time.ParseDuration(lateness + "us")
	if err == nil {
		s.lateness = append(s.lateness, late)
	}
	if at, err := time.ParseDuration(measured + "s"); err == nil && place != 0 {
		s.offsets = append(s.offsets, at-time.Duration(place))
	}
	switch {
	case edge == "irig_fall": // its pulse is counted at the rise
	case err != nil:
		s.skipped++
	case outcome == loop.Disturbed.String():
		s.disturbed++
	}
}
