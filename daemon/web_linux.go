package daemon

import (
	"cmp"
	"context"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/history"
	"github.com/rigclock/rigclock/daemon/internal/web"
)

func (s *supervisor) startWeb(ctx context.Context) {
	address := s.config.Web.Endpoint()
	listener, err := net.Listen("tcp", address)
	if err != nil {
		s.observer.Warning("the web page", describe("the web page cannot be served: ", err))
		return
	}
	past := history.Open(s.stateFile("history.jsonl"))
	s.services.Go(func() { s.keepHistory(ctx, past) })
	server := web.Serve(listener, web.Site{Name: clockName(&s.config), Report: s.observer.Report, History: past, LogDir: s.config.Log.Dir})
	context.AfterFunc(ctx, func() { _ = server.Close() })
	s.log.Info("serving the web page at http://"+address+"/", "event", "web")
}

func (s *supervisor) keepHistory(ctx context.Context, past *history.History) {
	for {
		if saved, err := past.Add(new(s.observer.Report())); saved {
			s.observer.Warning("the page's history", describe("the web page's plots will not survive a restart: ", err))
		}
		select {
		case <-ctx.Done():
			_ = past.Save() // at most a minute of the plots is lost
			return
		case <-time.After(s.untilQuiet()):
		}
	}
}

// stateFile names a file that outlives the run: in the service's StateDirectory, or else beside the logs.
func (s *supervisor) stateFile(name string) string {
	dir, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":")
	return filepath.Join(cmp.Or(dir, s.config.Log.Dir), "rigclock-"+name)
}
