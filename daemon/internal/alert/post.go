package alert

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/config"
)

const (
	postTimeout = 15 * time.Second
	// longestBody keeps under the 4,096 bytes at which ntfy turns a message into an attachment.
	longestBody = 3000
)

// A Hook is where alerts go. Its URL is a secret, so no error holds any part of it.
type Hook struct {
	URL, Format string
	// Name is what messages call the clock.
	Name string
}

type message struct {
	headline, body string
	urgent         bool
}

// Test posts one message, once.
func (h Hook) Test(ctx context.Context) error {
	return h.post(ctx, message{headline: "a test of the alerts", body: "Alerts from this clock arrive here. Nothing is wrong."})
}

// refusal is a server's answer other than success.
type refusal struct {
	code       int
	retryAfter time.Duration
}

func (r refusal) Error() string {
	text := fmt.Sprintf("the server answered %d %s", r.code, http.StatusText(r.code))
	if r.final() {
		text += "; check alerts.url and alerts.format"
	}
	return text
}

func (r refusal) final() bool {
	return r.code < 500 && r.code != http.StatusTooManyRequests && r.code != http.StatusRequestTimeout
}

func (h Hook) post(ctx context.Context, m message) error {
	ctx, cancel := context.WithTimeout(ctx, postTimeout)
	defer cancel()
	body, header := h.encode(m)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, h.URL, strings.NewReader(body))
	if err != nil {
		return errors.New("alerts.url is no web address")
	}
	request.Header, request.Close = header, true
	// A redirect would be followed with a GET, which succeeds and posts nothing.
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return errors.New(cause(err))
	}
	defer response.Body.Close() //nolint:errcheck // only read
	if response.StatusCode/100 != 2 {
		seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16)
		return refusal{response.StatusCode, time.Duration(seconds) * time.Second}
	}
	return nil
}

// slackStyle matches the webhooks of Slack, of Mattermost and Rocket.Chat, and Discord's for Slack's format.
var slackStyle = regexp.MustCompile(`//hooks\.slack\.com/|/hooks/|/slack$`)

// slackText keeps text from becoming a mention or a link: api.slack.com/reference/surfaces/formatting.
var slackText = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

func (h Hook) encode(m message) (string, http.Header) {
	title := h.Name + ": " + m.headline
	if len(m.body) > longestBody {
		m.body = strings.ToValidUTF8(m.body[:longestBody], "") + "…"
	}
	if h.Format == config.FormatSlack || h.Format == config.FormatAuto && slackStyle.MatchString(h.URL) {
		body, _ := json.Marshal(map[string]any{"text": slackText.Replace(title + "\n" + m.body), "mrkdwn": false})
		return string(body), http.Header{"Content-Type": {"application/json"}}
	}
	// docs.ntfy.sh/publish
	header := http.Header{"Content-Type": {"text/plain; charset=utf-8"}, "Title": {mime.BEncoding.Encode("UTF-8", title)}}
	if m.urgent {
		header.Set("Priority", "high")
		header.Set("Tags", "warning")
	}
	return m.body, header
}

// cause says why a request failed in words of its own, since the error's text quotes the URL.
func cause(err error) string {
	var errno syscall.Errno
	switch {
	case errors.As(err, new(*net.DNSError)):
		return "the server's name was not found; check alerts.url and this machine's network"
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return "the server's certificate is not trusted; check that ca-certificates is installed and that the date is right"
	case errors.Is(err, context.DeadlineExceeded):
		return "the server did not answer in time"
	case errors.As(err, &errno):
		return "the server cannot be reached: " + errno.Error()
	default:
		return "the connection to the server failed"
	}
}
