package textfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encode(t *testing.T, enc encoding.Encoding, text string) string {
	t.Helper()
	out, err := enc.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestLines(t *testing.T) {
	const text = "a=1\n\nZoë=2\nend"
	for name, c := range map[string]struct {
		data, encoding string
		warns          bool
	}{
		"plain":            {data: text},
		"mixed line ends":  {data: "a=1\r\n\rZoë=2\nend\r"},
		"marked":           {data: "\ufeff" + text},
		"UTF-16":           {data: encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text)},
		"UTF-16, big":      {data: encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), text)},
		"UTF-16, unmarked": {data: encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), text)},
		"UTF-32":           {data: encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), text)},
		"Windows-1252":     {data: encode(t, charmap.Windows1252, text), warns: true},
		"named":            {data: encode(t, charmap.CodePage850, text), encoding: "cp850"},
		"mark beats name":  {data: "\ufeff" + text, encoding: "cp932"},
	} {
		r, err := NewReader(iotest.OneByteReader(strings.NewReader(c.data)), name, Options{Encoding: c.encoding})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for r.Next() {
			got = append(got, r.Text())
		}
		if r.Err() != nil || !slices.Equal(got, strings.Split(text, "\n")) || (r.Warnings() != nil) != c.warns {
			t.Errorf("%s: got %q, %v, %q", name, got, r.Err(), r.Warnings())
		}
	}
}

func TestKeepBytes(t *testing.T) {
	data := encode(t, japanese.ShiftJIS, "舐める")
	r, err := NewReader(strings.NewReader(data), "f", Options{KeepBytes: true})
	if err != nil || !r.Next() || r.Text() != data {
		t.Errorf("got %q, %v", r.Text(), err)
	}
}

type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = 'x'
	}
	e.read += len(p)
	return len(p), nil
}

func TestLongLineIsRefusedEarly(t *testing.T) {
	var src endless
	r, err := NewReader(io.MultiReader(strings.NewReader(strings.Repeat("y", MaxLine)+"\r\n"), &src), "f", Options{})
	if err != nil || !r.Next() {
		t.Fatalf("a line at the limit: %v, %v", err, r.Err())
	}
	if r.Next() || !strings.Contains(fmt.Sprint(r.Err()), "f, line 2: the line is longer") || src.read > 2*MaxLine {
		t.Errorf("got %v after %d bytes", r.Err(), src.read)
	}
}

func TestBinary(t *testing.T) {
	for _, data := range []string{"PK\x03\x04abc", strings.Repeat("\x00", 99), strings.Repeat("\x03\x00\xfe\xff", 99), strings.Repeat("\x03\x00", 99)} {
		if _, err := NewReader(strings.NewReader(data), "f", Options{}); !errors.Is(err, ErrNotText) {
			t.Errorf("%q: got %v", data[:4], err)
		}
	}
}

// summarise gives a table's header, and the numbers in one column.
func summarise(data, name string, opts Options) (string, error) {
	r, err := NewReader(strings.NewReader(data), "f", opts)
	if err != nil {
		return "", err
	}
	table, err := NewTable(r)
	if err != nil {
		return "", err
	}
	column, err := table.Column(name)
	if err != nil {
		return "", err
	}
	var values []float64
	for table.Next() {
		value, err := table.Float(column)
		if err != nil {
			return "", err
		}
		values = append(values, value)
	}
	return fmt.Sprint(values), table.Err()
}

func TestTableLayouts(t *testing.T) {
	for _, c := range []struct{ column, data string }{
		{"time_s", "time_s,what\n1.5,a\n1002.25,b\n"},
		{"time_s", "What;Time (s)\na;1,5\nb;1.002,25\n;\n;\n"},
		{"time_s", "timeS\twhat\n1,5\ta, b\n\n   \n1\u00a0002,25\tb"},
		{"time_s", "sep=;\ntime_s;what\n1.5;a,1\n1002.25;b,2\n"},
		{"time_s", "Mouse 12, day 3\n\n# exported: today\ntime_s, what\n1.5, \"a,\n\"\"b\"\"\"\n\"1,002.25\", b\n"},
		{"time_s", "Subject,m1\nBox,3\nwhat,time_s\na,1.5\nb,1002.25\n"},
		{"time_s", "Details,Values\nwhat,time_s\n,s\na,15e-1\nb,１００２.２５\n"},
		{"time_s", "# time_s code\n 1.5   1\n1002.25 2\n"},
		{"time_s", "# time_s,code\n1.5,1\n# pause\n1002.25,2\n"},
		{"time_s", ",time_s\n0,1.5\n1,1002.25\n"},
		{"time_s", "\"time_s\" \"what\"\n\"1\" 1.5 \"a b\"\n\"2\" 1002.25 \"c\"\n"},
		{"time_s", "Licks\n\ntime_s\n1,5\n1002,25\n"},
		{"time s", "time s\n1.5\n1002.25\n"},
		{"time_s", "```csv\ntime_s,what,\n1.5,5\" tube,\n1002.25,b,\n```\n"},
		{"t", "t;x\n1,500;a\n1 002,250;b\n"},
		{"0", "1.5\n1002.25\n"},
		{"1", "A title\na,1.5\nb,1002.25\n"},
	} {
		if got, err := summarise(c.data, c.column, Options{}); got != "[1.5 1002.25]" || err != nil {
			t.Errorf("%q: got %s, %v", c.data, got, err)
		}
	}
}

func TestTableMessages(t *testing.T) {
	for data, want := range map[string]string{
		"":                                  "f is empty",
		"t;x\n1,234;a\n2,345;b\n":           `line 2: in "1,234" the comma may be a decimal mark or set off thousands; add --decimal`,
		"t,x\n1,a\n1.2.3,b\n3,c\n4,d\n":     `line 3: "1.2.3" is not a number`,
		"t;x\n1.5;a\n2,5;b\n":               `line 3: "2,5" and "1.5" have different decimal marks`,
		"t,x\nabout 1.5,a\n2,b\n3,c\n4,d\n": `line 2: "about 1.5" is not a number`,
		"t,x\nn/a,a\n2,b\n3,c\n4,d\n":       `line 2: "n/a" is not a number`,
		"t,x\n1,a\n#DIV/0!,b\n3,c\n4,d\n":   `line 3: "#DIV/0!" is not a number`,
		"t\nsoon\n2\n3\n4\n":                `line 2: "soon" is not a number`,
		"x,t\na,1\nb,soon\nc,3\nd,4\ne,5\n": `line 3: "soon" is not a number`,
		"t,x\n1,a\n1e999,b\n":               "too large",
		"t,x\n1,\"a\n2,b\n":                 "line 2: a quotation mark",
		"t,x\n1,\"a\n2,b\n3,\"c\"\n":        "line 2: a quotation mark",
		"t,t\n1,2\n":                        "columns 0 and 1 are both called",
		"a,b\n1,2\n":                        `no column "t"; its columns are "a", "b"`,
		strings.Repeat("1,", MaxColumns+1):  "limit of 16384 columns",
	} {
		if got, err := summarise(data, "t", Options{}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q: got %s, %v", data, got, err)
		}
	}
}

func TestDecimalOption(t *testing.T) {
	for decimal, want := range map[string]string{"comma": "[1.234]", "point": "[1234]"} {
		if got, err := summarise("t;x\n1,234;a\n", "t", Options{Decimal: decimal}); got != want {
			t.Errorf("%s: got %s, %v", decimal, got, err)
		}
	}
}

func TestPointsInCounts(t *testing.T) {
	for _, c := range []struct{ column, rows, decimal, want string }{
		{"time_ms", "590;a\n1.590;b\n", "", `line 3: in "1.590" the point may be a decimal mark or set off thousands`},
		{"sample", "1.590;b\n", "", "may be a decimal mark"},
		{"time_ms", "590;a\n1.590;b\n", "comma", "[590 1590]"},
		{"time_ms", "590;a\n1.590;b\n", "point", "[590 1.59]"},
		{"time_ms", "1.590;a\n2.001.590;b\n", "", "[1590 2.00159e+06]"},
		{"time_ms", "1.590;a\n1002.125;b\n", "", "[1.59 1002.125]"},
		{"time_s", "1.590;b\n", "", "[1.59]"},
	} {
		if got, err := summarise(c.column+";x\n"+c.rows, c.column, Options{Decimal: c.decimal}); !strings.Contains(fmt.Sprint(got, err), c.want) {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func TestInert(t *testing.T) {
	for _, text := range []string{"=1+1", "+cmd|x", "-2+3", "@SUM(A1)", "\t=A1", " =A1", "＝A1", "-inf"} {
		if got := Inert(text); got != "'"+text {
			t.Errorf("%q: got %q", text, got)
		}
	}
	for _, text := range []string{"", "lick", "-1.5", "-1,5", "+3e-2", "a=b", "-"} {
		if got := Inert(text); got != text {
			t.Errorf("%q: got %q", text, got)
		}
	}
}

func FuzzTable(f *testing.F) {
	for _, seed := range []string{"t,x\n1.5,\"a\nb\"\n", "sep=;\n# t;x\n1,5;a\n", "\xff\xfet\x00\n\x001\x00", "# \n#\n1 2\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data string) {
		r, err := NewReader(strings.NewReader(data), "f", Options{})
		if err != nil {
			return
		}
		table, err := NewTable(r)
		if err != nil {
			return
		}
		for previous := table.Header.Line; table.Next(); previous = table.Row().Line {
			_, _ = table.Float(0)
			if row := table.Row(); row.Line <= previous || row.Width() == 0 || !utf8.ValidString(row.Cell(0)) {
				t.Fatalf("row %+v after line %d", row, previous)
			}
		}
	})
}

func TestARowOfUnitsIsNotTheHeader(t *testing.T) {
	for _, unit := range []string{"N", "kPa", "°C", "a.u.", "volts", "µM", "cm/s", "m/s^2", "[dF/F]"} {
		table := HeadTable([]byte("time,value\nms," + unit + "\n120,3\n130,4\n140,5\n"))
		if table.Header.Cell(1) != "value" || table.Units.Cell(1) != unit {
			t.Errorf("%s: the header is %q", unit, table.Header.Raw)
		}
	}
}
