package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// webConfig is completed by startDaemon.
const webConfig = "[web]\nenabled = true\naddress = \"127.0.0.1\"\nport = WEB_PORT\n"

const (
	openPages   = 200
	slowClients = 300
	flooders    = 8
)

// crowdWeb keeps pages open on the daemon's web server, beside clients that never finish their
// request or read their answer, and clients that ask flat out. Each kind has its own address.
func crowdWeb(ctx context.Context, d *daemonRun) error {
	address := d.webAddress
	var asked, missed atomic.Int64
	var crowd sync.WaitGroup
	for i := range openPages {
		crowd.Go(func() {
			client := webClient(2+byte(i%20), 1500*time.Millisecond)
			defer client.CloseIdleConnections()
			pause(ctx, time.Duration(i)*time.Second/openPages)
			for second := i; ctx.Err() == nil; second++ {
				path := "/part/now"
				if second%20 == 0 {
					path = "/part/past"
				}
				if asked.Add(1); !get(client, address, path) && ctx.Err() == nil {
					missed.Add(1)
				}
				pause(ctx, time.Second)
			}
		})
	}
	for i := range slowClients {
		crowd.Go(func() {
			request := []string{"GET / HTTP/1.1\r\nHost", "GET / HTTP/1.1\r\nHost: pi\r\n\r\n"}[i%2]
			for pause(ctx, time.Duration(i)*10*time.Millisecond); ctx.Err() == nil; {
				conn, err := dialerAt(100).DialContext(ctx, "tcp", address)
				if err == nil {
					_, _ = io.WriteString(conn, request) // being put out is expected
				}
				if pause(ctx, 3*time.Second); err == nil {
					_ = conn.Close()
				}
			}
		})
	}
	for i := range flooders {
		crowd.Go(func() {
			client := webClient(101, 10*time.Second)
			defer client.CloseIdleConnections()
			for ctx.Err() == nil {
				get(client, address, []string{"/", "/api/status"}[i%2])
			}
		})
	}
	crowd.Wait()
	d.remark = fmt.Sprintf("%d requests of open pages, %d not answered in time", asked.Load(), missed.Load())
	if missed.Load() == asked.Load() {
		return errors.New("no open page got an answer")
	}
	return nil
}

func dialerAt(host byte) *net.Dialer {
	return &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, host)}}
}

func webClient(host byte, patience time.Duration) *http.Client {
	return &http.Client{Timeout: patience, Transport: &http.Transport{DialContext: dialerAt(host).DialContext}}
}

func get(client *http.Client, address, path string) bool {
	response, err := client.Get("http://" + address + path)
	if err != nil {
		return false
	}
	defer response.Body.Close() //nolint:errcheck // only read
	_, err = io.Copy(io.Discard, response.Body)
	return err == nil && response.StatusCode == http.StatusOK
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
