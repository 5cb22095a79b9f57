package harplog

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/link/harp"
	timecode "github.com/rigclock/rigclock/timecode/harp"
)

// table writes the CSV. Only names can need quoting, so rows are built directly.
type table struct {
	out    io.Writer
	width  int  // value columns
	named  bool // a log has a device.yml
	fields []string

	// Of the current file:
	dates     calendar
	file      string
	registers [256]*namedRegister
	mistyped  string // what is wrong with the first message that its register does not describe

	row []byte
}

// namedRegister is a register with its field, or nil, for each of the table's.
type namedRegister struct {
	*register
	cell    string
	columns []*field
}

func newTable(out io.Writer, logs []*log, epoch timecode.Epoch) *table {
	t := &table{out: out, width: 1, dates: calendar{epoch: epoch}}
	for _, l := range logs {
		t.width, t.named = max(t.width, l.width), t.named || l.device != nil
		for _, r := range l.registers() {
			for _, f := range r.fields {
				if !slices.Contains(t.fields, f.name) {
					t.fields = append(t.fields, f.name)
				}
			}
		}
	}
	return t
}

func (t *table) writeHeading() error {
	names := strings.Split("file,harp_time,utc,unix_time,type,error,address,port,payload_type", ",")
	for i := range t.width {
		names = append(names, "value_"+strconv.Itoa(i))
	}
	if t.named {
		names = append(names, "register")
	}
	for _, name := range t.fields {
		for slices.Contains(names, name) {
			name += "_"
		}
		names = append(names, cell(name))
	}
	_, err := io.WriteString(t.out, strings.Join(names, ",")+"\n")
	return err
}

// formulaStarts are the characters with which a spreadsheet takes a cell for a formula.
const formulaStarts = "=+-@\t\r"

// cell returns a name as a CSV field that a spreadsheet shows as text.
func cell(name string) string {
	if strings.IndexAny(name, formulaStarts) == 0 {
		name = "'" + name
	}
	var field strings.Builder
	_ = csv.NewWriter(&field).WriteAll([][]string{{name}}) // a Builder does not fail
	return strings.TrimSuffix(field.String(), "\n")
}

func (t *table) startFile(l *log) {
	name := l.name
	if strings.IndexAny(name, formulaStarts) == 0 {
		name = "./" + name // which is the same file
	}
	t.file, t.dates, t.mistyped = cell(name), calendar{epoch: t.dates.epoch}, ""
	clear(t.registers[:])
	for address, r := range l.registers() {
		named := &namedRegister{r, cell(r.name), make([]*field, len(t.fields))}
		for i, f := range r.fields {
			named.columns[slices.Index(t.fields, f.name)] = &r.fields[i]
		}
		t.registers[address] = named
	}
}

func (t *table) warnings() []string {
	if t.mistyped != "" {
		return append(t.dates.warnings(), t.mistyped)
	}
	return t.dates.warnings()
}

func (t *table) appendNames(b []byte, m harp.Message) []byte {
	r := t.registers[m.Address]
	if r != nil && m.Port == harp.DevicePort && !r.describes(m) {
		if t.mistyped == "" {
			t.mistyped = fmt.Sprintf("register %d holds %v, but %s says %q: it is for another device or firmware, so those rows have no names",
				m.Address, m.PayloadType, deviceFile, r.payloadType)
		}
		r = nil
	}
	if r == nil || m.Port != harp.DevicePort {
		return append(b, strings.Repeat(",", 1+len(t.fields))...)
	}
	b = append(append(b, ','), r.cell...)
	for _, f := range r.columns {
		if b = append(b, ','); f != nil {
			b = f.append(b, m)
		}
	}
	return b
}

func (t *table) writeRow(m harp.Message) error {
	b := t.appendTimes(append(t.row[:0], t.file...), m)
	b = append(append(b, ','), m.Type.String()...)
	b = strconv.AppendBool(append(b, ','), m.Error)
	b = strconv.AppendUint(append(b, ','), uint64(m.Address), 10)
	b = strconv.AppendUint(append(b, ','), uint64(m.Port), 10)
	b = append(append(b, ','), m.PayloadType.String()...)
	values := m.Len()
	for i := range t.width {
		b = append(b, ',')
		if i < values {
			b = appendValue(b, m, i)
		}
	}
	if t.named {
		b = t.appendNames(b, m)
	}
	b = append(b, '\n')
	t.row = b
	_, err := t.out.Write(t.row)
	return err
}

func (t *table) appendTimes(b []byte, m harp.Message) []byte {
	if !m.HasTimestamp {
		return append(b, ",,,"...)
	}
	b = appendSeconds(append(b, ','), m.Timestamp.Duration().Microseconds())
	date, ok := t.dates.date(m.Timestamp)
	if !ok {
		return append(b, ",,"...)
	}
	// This layout has a fast path in package time, but drops trailing zeros.
	b = date.Truncate(time.Second).AppendFormat(append(b, ','), time.RFC3339)
	b = append(appendFraction(b[:len(b)-len("Z")], date.UnixMicro()), 'Z')
	return appendSeconds(append(b, ','), date.UnixMicro())
}

func appendSeconds(b []byte, micros int64) []byte {
	return appendFraction(strconv.AppendInt(b, micros/1e6, 10), micros)
}

// appendFraction appends a point and six digits. The extra leading 1 keeps the zeros, and becomes the point.
func appendFraction(b []byte, micros int64) []byte {
	point := len(b)
	b = strconv.AppendInt(b, 1e6+micros%1e6, 10)
	b[point] = '.'
	return b
}

func appendValue(b []byte, m harp.Message, i int) []byte {
	switch {
	case m.PayloadType.IsFloat():
		return strconv.AppendFloat(b, m.Float(i), 'g', -1, 8*m.PayloadType.Size())
	case m.PayloadType.IsSigned():
		return strconv.AppendInt(b, m.Int(i), 10)
	default:
		return strconv.AppendUint(b, m.Uint(i), 10)
	}
}
