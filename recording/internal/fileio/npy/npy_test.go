package npy

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func file(descr, shape, data string) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': (%s), }\n", descr, shape)
	return Magic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + data
}

func TestNumbers(t *testing.T) {
	for text, want := range map[string][]float64{
		file("'<f8'", "", "\x00\x00\x00\x00\x00\x00\xf8\x3f"):   {1.5},
		file("'>f4'", "1,", "\xc0\x20\x00\x00"):                 {-2.5},
		file("'|i1'", "2,", "\xff\x7f"):                         {-1, 127},
		file("'<u2'", "1L, 2L", "\xff\xff\x01\x00"):             {65535, 1},
		file("'>i2'", "1,", "\xff\xfe"):                         {-2},
		file("'<i8'", "1,", "\xfd\xff\xff\xff\xff\xff\xff\xff"): {-3},
		file("'<u8'", "1,", "\x00\x00\x00\x00\x00\x00\x00\x80"): {1 << 63},
		file("'<f8'", "0,", ""):                                 {},
	} {
		a, err := Read(strings.NewReader(text))
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if got, err := a.Floats(); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v (%v), want %v", text, got, err, want)
		}
	}
}

func TestFields(t *testing.T) {
	a, err := Read(strings.NewReader(file("[('a', '|i1'), ('b', '<u2')]", "2,", "\x01\x02\x00\x03\x04\x00")))
	if err != nil {
		t.Fatal(err)
	}
	b, err := a.Field("b")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := b.Floats(); err != nil || !slices.Equal(got, []float64{2, 4}) {
		t.Errorf("field b is %v (%v)", got, err)
	}
	if _, err := a.Field("c"); err == nil {
		t.Error("there is a field c")
	}
	if _, err := a.Floats(); err == nil {
		t.Error("records pass for numbers")
	}
}

var refusals = map[string]string{
	"":                                     "not a NumPy",
	Magic + "\x09\x00":                     "version 9",
	Magic + "\x01\x00\x40\x00{":            "cut off",
	Magic + "\x02\x00\xff\xff\xff\xff":     "limit",
	Magic + "\x01\x00\x02\x00{}":           "lacks",
	file("'|O'", "1,", ""):                 "pickled",
	file("'<M8[ns]'", "1,", ""):            "not supported",
	file("[('a', '<f8', (2,))]", "1,", ""): "nested",
	file("'<f8'", "-1,", ""):               "impossible shape",
	file("'<f8'", "9999999, 9999999", ""):  "impossible shape",
	file("'<f8'", "999999999,", ""):        "limit",
	file("'<f8'", "2,", "12345678"):        "after 8 of 16 bytes",
}

func TestRefusals(t *testing.T) {
	for text, says := range refusals {
		if _, err := Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: got %v, want an error with %q", text, err, says)
		}
	}
}

func TestNPZ(t *testing.T) {
	var archive bytes.Buffer
	values := make([]float64, 1000)
	for i := range values {
		values[i] = math.Sqrt(float64(i))
	}
	if err := WriteNPZ(&archive, Member{"values", Vector(values)}, Member{"text", String("5 µs 🐁")}, Member{"one", Scalar(7)}); err != nil {
		t.Fatal(err)
	}
	open := func() *NPZ {
		path := filepath.Join(t.TempDir(), "a.npz")
		if err := os.WriteFile(path, archive.Bytes(), 0o600); err != nil {
			t.Fatal(err)
		}
		z, err := OpenNPZ(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(z.Close)
		return z
	}
	z := open()
	got, _ := z.Floats("values")
	text, _ := z.Text("text")
	if one, _ := z.Float("one"); !slices.Equal(got, values) || text != "5 µs 🐁" || one != 7 {
		t.Errorf("got %d values, %q and %v", len(got), text, one)
	}
	for _, name := range []string{"values", "text", "none"} {
		if _, err := z.Float(name); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s as one number: %v", name, err)
		}
	}
	archive.Bytes()[4000] ^= 1
	if _, err := open().Floats("values"); err == nil {
		t.Error("a flipped bit went unnoticed")
	}
}

// Whatever can be read can be converted without a panic, and is the same once written again.
func FuzzRead(f *testing.F) {
	for text := range refusals {
		f.Add(text)
	}
	f.Add(file("[('a', '>i2'), ('b', '<U1')]", "1,", "\x01\x02a\x00\x00\x00"))
	f.Add(file("'|S2'", "", "ab"))
	f.Fuzz(func(t *testing.T, text string) {
		a, err := Read(strings.NewReader(text))
		if err != nil || len(text) > 1<<14 {
			return
		}
		_, _ = a.Text()
		_, _ = a.Floats()
		for _, field := range a.Fields {
			column, _ := a.Field(field.Name)
			_, _ = column.Floats()
		}
		var written bytes.Buffer
		if err := a.Write(&written); err != nil {
			t.Fatal(err)
		}
		if again, err := Read(&written); err != nil || !bytes.Equal(again.Data, a.Data) || !slices.Equal(again.Shape, a.Shape) {
			t.Errorf("%+v came back as %+v (%v)", a, again, err)
		}
	})
}
