package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/metrics"
	"github.com/rigclock/rigclock/daemon/internal/serialsvc"
	"github.com/rigclock/rigclock/daemon/status"
)

// startServices starts all that talks to other programs. The signals matter more
// than any of it, so a service that cannot start gives only a warning.
func (s *supervisor) startServices(ctx context.Context, version string) {
	c := &s.config
	if listener, err := listenForStatus(c.Status.Socket); err != nil {
		s.observer.Warning("the status socket", describe("`rigclock status` will get no answer: ", err))
	} else {
		if c.Status.Socket != status.DefaultSocket {
			s.log.Info("for the status, run: rigclock status --socket "+c.Status.Socket, "event", "status_socket")
		}
		context.AfterFunc(ctx, func() { _ = listener.Close() })
		s.services.Go(func() { s.serveStatus(listener) })
	}

	if c.Metrics.Enabled {
		address := c.Metrics.Endpoint()
		if listener, err := net.Listen("tcp", address); err != nil {
			s.observer.Warning("the metrics", describe("metrics cannot be served: ", err))
		} else {
			server := metrics.Serve(listener, s.observer.Report)
			context.AfterFunc(ctx, func() { _ = server.Close() })
			s.log.Info("serving metrics at http://"+address+"/metrics", "event", "metrics")
		}
	}

	if len(c.Inputs) > 0 {
		s.services.Go(func() { s.logInputs(ctx) })
	}
	if c.Web.Enabled {
		s.startWeb(ctx)
	}
	if c.Alerts.URL != "" {
		s.startAlerts(ctx)
	}

	if d := c.HarpDevice; d.Port != "" {
		env := s.serialEnv("harp_device")
		s.services.Go(func() {
			serialsvc.RunHarpDevice(ctx, env, serialsvc.HarpDeviceOptions{
				Port: d.Port, Baud: d.Baud, WhoAmI: d.WhoAmI, Epoch: c.Harp.Epoch, Version: version,
			})
		})
	}
	if c.SpiNNaker.Port != "" {
		env := s.serialEnv("spinnaker")
		s.services.Go(func() { serialsvc.RunSpiNNaker(ctx, env, serialsvc.SpiNNakerOptions(c.SpiNNaker)) })
	}
}

func (s *supervisor) serialEnv(name string) serialsvc.Env {
	s.observer.Link(status.Link{Name: name, Detail: "starting"})
	return serialsvc.Env{
		Clock: s.observer.Clock, Sending: s.observer.Sending, Log: s.log.With("link", name),
		State: func(ok bool, detail string) { s.observer.Link(status.Link{Name: name, OK: ok, Detail: detail}) },
	}
}

func listenForStatus(path string) (net.Listener, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	// A killed daemon leaves its socket behind. Anything else in the way stays.
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		if conn, err := net.DialTimeout("unix", path, time.Second); err == nil {
			return nil, errors.Join(fmt.Errorf("another program answers at %s", path), conn.Close())
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o666); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// serveStatus answers one caller at a time, and reads nothing. A report fits in
// the socket's buffer, so a caller that does not read holds up nobody.
func (s *supervisor) serveStatus(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(100 * time.Millisecond) // out of descriptors, for now
			continue
		}
		// A caller that has gone is no fault of the daemon's.
		_ = conn.SetDeadline(time.Now().Add(time.Second))
		_ = json.NewEncoder(conn).Encode(s.observer.Report())
		_ = conn.Close()
	}
}
