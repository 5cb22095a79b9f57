//go:build integration && linux

// Package clocktest gives the project's own tests their time sources: a mock chronyd, the real
// chronyd and gpsd, and a simulated GPS receiver for those. None of them touches the system clock.
//
// Tests in several folders share it, so it cannot be internal. Instead it exists only
// under the build tag integration, and is no part of the supported interface.
package clocktest

import (
	"net"
	"testing"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// FreePort returns a loopback port on which nothing listens, by TCP or by UDP.
func FreePort(t testing.TB) int {
	t.Helper()
	for {
		tcp, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		udp, err := net.ListenPacket("udp", tcp.Addr().String())
		must(t, tcp.Close())
		if err == nil {
			must(t, udp.Close())
			return tcp.Addr().(*net.TCPAddr).Port
		}
	}
}
