package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
)

// A setter checks a value from the file and stores it. Its error completes "KEY must be …".
type setter func(value any) error

// checked makes a setter from a conversion that reports whether the value was acceptable.
func checked[V, T any](to *T, want string, convert func(V) (T, bool)) setter {
	return func(value any) error {
		if v, ok := value.(V); ok {
			if converted, ok := convert(v); ok {
				*to = converted
				return nil
			}
		}
		if text, ok := value.(string); ok && quotedNumber[V](text) {
			return errors.New(want + ", without quotes")
		}
		return errors.New(want)
	}
}

// quotedNumber reports whether V is a number, and so would the text be without its quotes.
func quotedNumber[V any](text string) bool {
	switch any(*new(V)).(type) {
	case int64, float64:
		return strings.ContainsAny(text[:min(len(text), 1)], "0123456789")
	}
	return false
}

func orWord(word string, then func(), otherwise setter) setter {
	return func(value any) error {
		if s, ok := value.(string); ok && strings.EqualFold(s, word) {
			then()
			return nil
		}
		if err := otherwise(value); err != nil {
			return fmt.Errorf("%w, or %q", err, word)
		}
		return nil
	}
}

func boolean(to *bool) setter {
	return checked(to, "true or false, without quotes", func(b bool) (bool, bool) { return b, true })
}

func text(to *string) setter {
	return checked(to, "text in quotes", func(s string) (string, bool) { return s, true })
}

func nonEmpty(to *string) setter {
	return checked(to, "a path in quotes", func(s string) (string, bool) { return s, s != "" })
}

func choice(to *string, words ...string) setter {
	return checked(to, `one of "`+strings.Join(words, `", "`)+`"`, func(s string) (string, bool) {
		s = strings.ToLower(s)
		return s, slices.Contains(words, s)
	})
}

func integer[T int | uint16 | uint32](to *T, low, high int64, what string) setter {
	set := checked(to, fmt.Sprintf("%s from %d to %d", what, low, high), func(n int64) (T, bool) {
		return T(n), n >= low && n <= high
	})
	return func(value any) error {
		if x, ok := value.(float64); ok && x == float64(int64(x)) { // as in rate_hz = 30.0
			value = int64(x)
		}
		return set(value)
	}
}

func number(to *float64, low, high float64) setter {
	set := checked(to, fmt.Sprintf("a number from %g to %g", low, high), func(x float64) (float64, bool) {
		return x, x >= low && x <= high
	})
	return func(value any) error {
		if n, ok := value.(int64); ok {
			value = float64(n)
		}
		return set(value)
	}
}

func duration(to *time.Duration, low, high time.Duration) setter {
	want := fmt.Sprintf(`a duration with its unit, in quotes, from "%v" to "%v"`, low, high)
	return checked(to, want, func(s string) (time.Duration, bool) {
		d, err := time.ParseDuration(strings.ReplaceAll(s, " ", ""))
		return d, err == nil && d >= low && d <= high
	})
}

func epoch(to *harp.Epoch) setter {
	return checked(to, `"1904" or "unix"`, func(value any) (harp.Epoch, bool) {
		e, ok := map[string]harp.Epoch{"1904": harp.Epoch1904, "unix": harp.EpochUnix}[strings.ToLower(fmt.Sprint(value))]
		return e, ok
	})
}

// ipAddress accepts no other host name than localhost, so that nothing waits for DNS.
func ipAddress(host string) (string, bool) {
	if host == "localhost" {
		return "127.0.0.1", true
	}
	_, err := netip.ParseAddr(host)
	return host, err == nil
}

func address(to *string) setter {
	return checked(to, `an IP address, such as "127.0.0.1"`, ipAddress)
}

func addressAndPort(to *string) setter {
	return checked(to, `an IP address and a port, such as "127.0.0.1:323"`, func(s string) (string, bool) {
		host, port, _ := net.SplitHostPort(s)
		host, ok := ipAddress(host)
		n, err := strconv.ParseUint(port, 10, 16)
		return net.JoinHostPort(host, port), ok && err == nil && n > 0
	})
}

func webAddress(to *string) setter {
	return checked(to, `a web address in quotes that begins with https or http`, func(s string) (string, bool) {
		u, err := url.Parse(s)
		return s, s == "" || err == nil && u.Host != "" && (u.Scheme == "https" || u.Scheme == "http")
	})
}
