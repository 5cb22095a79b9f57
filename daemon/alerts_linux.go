package daemon

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/rigclock/rigclock/daemon/internal/alert"
	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/gpio"
)

// SendTestAlert posts one message to the alerts.url of a config file, or of DefaultConfig if the path is empty.
func SendTestAlert(ctx context.Context, configPath string) error {
	c, err := loadConfig(findConfig(configPath), boardDefaults(gpio.Board{Chip: gpio.Other}))
	if err != nil {
		return err
	}
	if c.Alerts.URL == "" {
		return fmt.Errorf("alerts are off; set url under [alerts] in %s", cmp.Or(configPath, DefaultConfig))
	}
	return alertHook(&c).Test(ctx)
}

func (s *supervisor) startAlerts(ctx context.Context) {
	watcher := alert.Watcher{
		Hook: alertHook(&s.config), After: s.config.Alerts.After, Marker: s.stateFile("alerted"), Report: s.observer.Report, Log: s.log,
		Trouble: func(err error) {
			s.observer.Warning("the posting of alerts", describe("an alert could not be posted: ", err))
		},
	}
	s.services.Go(func() { watcher.Run(ctx) })
}

func alertHook(c *config.Config) alert.Hook {
	return alert.Hook{URL: c.Alerts.URL, Format: c.Alerts.Format, Name: clockName(c)}
}

// clockName is what alerts and the web page call this clock.
func clockName(c *config.Config) string {
	host, _ := os.Hostname()
	return cmp.Or(c.Alerts.Name, host, "rigclock")
}
