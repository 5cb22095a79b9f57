package framelog

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/rigclock/rigclock/daemon/internal/loop"
)

// EdgeHeader names the edge log's columns. Users' scripts read them: add new ones at the end.
const EdgeHeader = "second,edge,due,measured,lateness_us,outcome\n"

// EdgeLog is the log with a row for each edge.
type EdgeLog struct{ file appender }

// OpenEdgeLog creates an edge log, or goes on with an old one. It refuses any other file.
func OpenEdgeLog(path string) (*EdgeLog, error) {
	if f, err := os.Open(path); err == nil {
		start, err := io.ReadAll(io.LimitReader(f, int64(len(EdgeHeader))))
		if err := errors.Join(err, f.Close()); err != nil {
			return nil, err
		}
		if len(start) > 0 && string(start) != EdgeHeader {
			return nil, fmt.Errorf("%s exists and is no edge log; name another file", path)
		}
	}
	l := &EdgeLog{appender{path: path, header: EdgeHeader}}
	return l, l.Append(nil)
}

// Append adds rows from EdgeRows.
func (l *EdgeLog) Append(rows []byte) error { return l.file.append(rows) }

// EdgeRows returns the rows of one record, and of the further outputs' shares in it.
func EdgeRows(r *loop.Record, outputs []loop.Output, shares []loop.Share) []byte {
	var rows []byte
	add := func(name string, edge loop.Edge, outcome loop.Outcome) {
		var measured, lateness string
		if outcome.OnWire() {
			measured, lateness = seconds(edge.At), micros(edge.Lateness())
		}
		if outcome != loop.Off {
			rows = fmt.Appendf(rows, "%d,%s,%s,%s,%s,%v\n", r.Second, name, seconds(edge.Due), measured, lateness, outcome)
		}
	}
	add("harp_last_byte", r.LastByte, r.Packet)
	add("irig_rise", r.Rise, r.Pulse)
	add("irig_fall", r.Fall, r.Pulse)
	for i, share := range shares {
		names := map[bool]string{true: outputs[i].Name + "_rise", false: outputs[i].Name + "_fall"}
		edges := share.Edges
		for n, item := range share.Items {
			if item.At == 0 {
				add(names[!share.Rule.IdleHigh], item.Edge, item.Outcome)
			}
			for ; len(edges) > 0 && (n+1 == len(share.Items) || edges[0].Due < share.Items[n+1].Due); edges = edges[1:] {
				add(names[edges[0].Active != share.Rule.IdleHigh], edges[0].Edge, item.Outcome)
			}
		}
	}
	return rows
}
