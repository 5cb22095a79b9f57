package web

import (
	"net"
	"net/http"
	"slices"
	"sync"
)

// mostConnections bounds the memory that callers can take: some 30 kB each.
const mostConnections = 256

// A room holds a limited number of connections. A newcomer always gets in: the address
// that holds the most loses its stalest, so that no caller can lock a rig's script out.
type room struct {
	size int

	mu    sync.Mutex
	seats []seat // the stalest first
	held  map[string]int
}

type seat struct {
	conn net.Conn
	host string
}

func newRoom(size int) *room { return &room{size: size, held: map[string]int{}} }

func (r *room) track(conn net.Conn, state http.ConnState) {
	r.mu.Lock()
	defer r.mu.Unlock()
	i := slices.IndexFunc(r.seats, func(s seat) bool { return s.conn == conn })
	switch {
	case state == http.StateNew:
		if len(r.seats) == r.size {
			_ = r.leave(r.stalestOfGreediest()).conn.Close()
		}
		host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
		r.sit(seat{conn, host})
	case i < 0: // it was put out
	case state == http.StateClosed:
		r.leave(i)
	default:
		r.sit(r.leave(i))
	}
}

func (r *room) sit(s seat) {
	r.seats = append(r.seats, s)
	r.held[s.host]++
}

func (r *room) leave(i int) seat {
	s := r.seats[i]
	r.seats = slices.Delete(r.seats, i, i+1)
	if r.held[s.host]--; r.held[s.host] == 0 {
		delete(r.held, s.host)
	}
	return s
}

func (r *room) stalestOfGreediest() (index int) {
	for i, s := range r.seats {
		if r.held[s.host] > r.held[r.seats[index].host] {
			index = i
		}
	}
	return index
}
