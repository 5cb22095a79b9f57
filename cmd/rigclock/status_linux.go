package main

import (
	"github.com/rigclock/rigclock/daemon"
	"github.com/rigclock/rigclock/daemon/status"
)

func localSocket() (string, error) {
	// A config that is broken now may not be the one that the daemon started with.
	if settings, err := daemon.Inspect(""); err == nil {
		return settings.StatusSocket, nil
	}
	return status.DefaultSocket, nil
}
