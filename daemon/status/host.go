package status

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// DefaultPort is where a daemon with its web page turned on answers other computers.
const DefaultPort = 9469

// direct uses no proxy, which could answer from its cache.
var direct = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

// FetchHost asks the daemon on another computer, whose [web] section must be enabled. The host
// is NAME, NAME:PORT, or the page's address. It gives up after three seconds.
func FetchHost(ctx context.Context, host string) (Report, error) {
	address, err := statusURL(host)
	if err != nil {
		return Report{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return Report{}, err
	}
	response, err := direct.Do(request)
	if err != nil {
		return Report{}, fmt.Errorf("no contact with %s: %w", host, errors.Unwrap(err))
	}
	defer response.Body.Close() //nolint:errcheck // only read

	var r Report
	err = json.NewDecoder(io.LimitReader(response.Body, longestReport)).Decode(&r)
	if ctx.Err() != nil {
		return Report{}, fmt.Errorf("no contact with %s: %w", host, ctx.Err())
	}
	if response.StatusCode != http.StatusOK || err != nil || r.Backend == "" {
		return Report{}, fmt.Errorf("what answers at %s is not rigclockd's web page (HTTP %d)", host, response.StatusCode)
	}
	return r, nil
}

func statusURL(host string) (string, error) {
	text := host
	if ip, err := netip.ParseAddr(host); err == nil && ip.Is6() {
		text = "[" + strings.Replace(host, "%", "%25", 1) + "]"
	}
	isURL := strings.Contains(text, "://")
	if !isURL {
		text = "http://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" {
		return "", fmt.Errorf("%q is no computer's name, such as labclock.local or 192.168.1.20:%d", host, DefaultPort)
	}
	if !isURL && u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), strconv.Itoa(DefaultPort))
	}
	return u.JoinPath("api/status").String(), nil
}
