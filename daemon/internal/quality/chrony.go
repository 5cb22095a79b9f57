package quality

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/facebook/time/ntp/chrony"
)

const (
	chronyTimeout = 500 * time.Millisecond
	// localReference is the reference ID of chrony's `local` directive, under which
	// it reports a normal state and no dispersion while it runs free.
	localReference = 0x7F7F0101
	mostSources    = 256

	leapInsert, leapDelete, leapUnsynchronised = 1, 2, 3
)

var errNoReport = errors.New("not the report that was asked for")

// hostNames gives each server's name in the config.
type hostNames map[chrony.IPAddr]string

// chronyClient asks only what chronyd tells any local user.
type chronyClient struct {
	address string
	hosts   hostNames // nil until chronyd has listed its sources
}

// ask returns chronyd's account, and gives up after half a second.
func (c *chronyClient) ask(ctx context.Context) (Tracking, error) {
	// A new socket each time, so that a late answer is never taken for the next one.
	conn, err := new(net.Dialer).DialContext(ctx, "udp", c.address)
	if err != nil {
		return Tracking{}, fmt.Errorf("chronyd cannot be reached at %s: %w", c.address, err)
	}
	defer conn.Close() //nolint:errcheck // nothing is buffered
	if err := conn.SetDeadline(time.Now().Add(chronyTimeout)); err != nil {
		return Tracking{}, err
	}
	t, err := c.account(&chrony.Client{Connection: conn, Sequence: rand.Uint32()})
	switch {
	case err == nil:
		return t, nil
	case errors.Is(err, syscall.ECONNREFUSED):
		return Tracking{}, fmt.Errorf("chronyd is not running at %s", c.address)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return Tracking{}, fmt.Errorf("chronyd does not answer at %s", c.address)
	default:
		return Tracking{}, fmt.Errorf("the answer from %s is no tracking report of chronyd", c.address)
	}
}

// account reads the sources between two tracking reports of the same update. An update moves
// an error from the sources' offsets to the correction, and in a mix it would be in neither or both.
func (c *chronyClient) account(client *chrony.Client) (Tracking, error) {
	before, err := askTracking(client)
	for err == nil {
		var sources []Source
		if sources, err = c.askSources(client); err != nil {
			if c.hosts == nil {
				return before, nil // it has never listed them, and the judge says so
			}
			break
		}
		var after Tracking
		if after, err = askTracking(client); err == nil && after.Updated.Equal(before.Updated) {
			after.Sources = sources
			return after, nil
		}
		before = after
	}
	return Tracking{}, err
}

func askTracking(client *chrony.Client) (Tracking, error) {
	reply, err := request[*chrony.ReplyTracking](client, chrony.NewTrackingPacket())
	if err != nil {
		return Tracking{}, err
	}
	if reply.Sequence != client.Sequence || reply.LeapStatus > leapUnsynchronised || reply.Stratum > 16 ||
		reply.RootDelay < 0 || reply.RootDispersion < 0 {
		return Tracking{}, errNoReport
	}
	t := Tracking{
		Synchronised:   reply.LeapStatus != leapUnsynchronised && reply.Stratum > 0 && reply.RefID != localReference,
		Local:          reply.RefID == localReference,
		Source:         word(chrony.RefidToString(reply.RefID)),
		Stratum:        int(reply.Stratum),
		LeapInsert:     reply.LeapStatus == leapInsert,
		LeapDelete:     reply.LeapStatus == leapDelete,
		Updated:        reply.RefTime,
		LastOffset:     seconds(reply.LastOffset),
		Correction:     seconds(reply.CurrentCorrection),
		RootDelay:      seconds(reply.RootDelay),
		RootDispersion: seconds(reply.RootDispersion),
	}
	if len(reply.IPAddr) > 0 && !reply.IPAddr.IsUnspecified() {
		t.Source = reply.IPAddr.String()
	}
	return t, nil
}

func (c *chronyClient) askSources(client *chrony.Client) ([]Source, error) {
	count, err := request[*chrony.ReplySources](client, chrony.NewSourcesPacket())
	if err != nil {
		return nil, err
	}
	if count.Sequence != client.Sequence || count.NSources < 0 || count.NSources > mostSources {
		return nil, errNoReport
	}
	sources, hosts := make([]Source, count.NSources), hostNames{}
	for i := range sources {
		data, err := request[*chrony.ReplySourceData](client, chrony.NewSourceDataPacket(int32(i)))
		if err != nil {
			return nil, err
		}
		if data.Sequence != client.Sequence || data.Mode > chrony.SourceModeRef || data.Reachability > math.MaxUint8 || data.LatestMeasErr < 0 {
			return nil, errNoReport
		}
		sources[i] = Source{
			Refclock: data.Mode == chrony.SourceModeRef, Stratum: int(data.Stratum),
			Poll: seconds(math.Ldexp(1, min(int(data.Poll), 24))), Reach: uint8(data.Reachability),
			// The age is -1 if there is no sample, and below 0 after a step back.
			Sampled: data.SinceSample <= math.MaxInt32, Age: seconds(float64(data.SinceSample)),
			Offset: seconds(data.LatestMeas), Error: seconds(data.LatestMeasErr),
		}
		if sources[i].Name, sources[i].Host, err = c.names(client, &data.SourceData); err != nil {
			return nil, err
		}
		hosts[*data.IPAddr] = sources[i].Host
	}
	c.hosts = hosts
	return sources, nil
}

func (c *chronyClient) names(client *chrony.Client, data *chrony.SourceData) (name, host string, err error) {
	if data.Mode == chrony.SourceModeRef {
		name = word(chrony.RefidToString(binary.BigEndian.Uint32(data.IPAddr.IP[:])))
		return name, name, nil
	}
	host, known := c.hosts[*data.IPAddr]
	if !known {
		reply, err := request[*chrony.ReplyNTPSourceName](client, chrony.NewNTPSourceNamePacket(data.IPAddr))
		if err != nil {
			return "", "", err
		}
		host = word(reply.Name)
	}
	if address := data.IPAddr.ToNetIP(); address != nil {
		return address.String(), host, nil
	}
	return host, host, nil // not resolved yet
}

func request[Reply any](client *chrony.Client, packet chrony.RequestPacket) (Reply, error) {
	response, err := client.Communicate(packet)
	reply, ok := response.(Reply)
	if err == nil && !ok {
		err = errNoReport
	}
	return reply, err
}

// word makes a name safe for a CSV cell, a label and a terminal.
func word(name string) string {
	return strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' || r == ',' || r == '"' {
			return '_'
		}
		return r
	}, name)
}

// seconds converts, and stops at about 30 years so that sums cannot overflow.
func seconds(s float64) time.Duration {
	const most = 1e9
	return time.Duration(math.Max(-most, math.Min(s, most)) * float64(time.Second))
}
