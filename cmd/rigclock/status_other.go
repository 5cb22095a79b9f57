//go:build !linux

package main

import "github.com/rigclock/rigclock/cmd/internal/cli"

func localSocket() (string, error) {
	return "", cli.Usagef("the clock runs on a Pi; name it, as in --host labclock.local")
}
