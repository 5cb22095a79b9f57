package senderlog

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"path"
	"sync"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

const (
	defaultPort = "9469"
	patience    = 30 * time.Second
	// mostBytes is over a hundred times a day's log, or the list of a century's.
	mostBytes = 32 << 20
)

// openURL lists the logs of the daemon's web server, or takes the one that the URL names.
func openURL(ctx context.Context, where string) (*Logs, error) {
	base, err := url.Parse(where)
	if err != nil || base.Hostname() == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, fmt.Errorf("%s is not the address of a clock; give one such as http://labclock.local", where)
	}
	if base.Port() == "" && base.Scheme == "http" {
		base.Host = net.JoinHostPort(base.Hostname(), defaultPort)
	}
	if path.Ext(base.Path) == ".csv" {
		f := onServer(ctx, base, always)
		_, err := f.content()
		return &Logs{Given: true, files: []file{f}}, err
	}
	body, err := fetch(ctx, base.JoinPath("api", "logs"))
	if err != nil {
		return nil, fmt.Errorf("%w; check the address, and that [web] is enabled in the clock's config", err)
	}
	var listed []struct{ Name string }
	if err := json.Unmarshal(body, &listed); err != nil {
		return nil, fmt.Errorf("%s does not answer as a rigclock does: %w", base.Redacted(), err)
	}
	logs := &Logs{Given: true}
	for _, entry := range listed {
		if day, ok := dayOf(entry.Name); ok {
			logs.files = append(logs.files, onServer(ctx, base.JoinPath("logs", entry.Name), day))
		}
	}
	return logs, nil
}

func onServer(ctx context.Context, address *url.URL, times trace.Span) file {
	return file{address.Redacted(), times, sync.OnceValues(func() (content, error) {
		body, err := fetch(ctx, address)
		if err != nil || len(body) == 0 {
			return content{}, err
		}
		text, err := textfile.NewReader(bytes.NewReader(body), address.Redacted(), textfile.Options{})
		if err != nil {
			return content{}, err
		}
		return read(text)
	})}
}

func fetch(ctx context.Context, address *url.URL) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, err
	}
	response, err := (&http.Client{Timeout: patience}).Do(request)
	if err != nil {
		return nil, fmt.Errorf("cannot fetch the sender's log: %w", err)
	}
	defer func() { _ = response.Body.Close() }() // It was only read.
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answers %d %s", address.Redacted(), response.StatusCode, http.StatusText(response.StatusCode))
	}
	body, err := io.ReadAll(http.MaxBytesReader(nil, response.Body, mostBytes))
	if err != nil {
		return nil, fmt.Errorf("cannot fetch %s: %w", address.Redacted(), err)
	}
	return body, nil
}
