package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var utf8Mark = []byte("\xef\xbb\xbf")

// UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
var marks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
	{string(utf8Mark), nil},
}

// The names that Windows and Python use, where the web and IANA have others.
var codePages = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874", "latin-1": "latin1"}

const sniffBytes = 4096

// decode returns src as UTF-8, or unchanged if its encoding is neither marked nor named.
func decode(src io.Reader, name string) (text io.Reader, marked bool, err error) {
	var enc encoding.Encoding
	if name != "" {
		if enc, err = namedEncoding(name); err != nil {
			return nil, false, err
		}
	}
	buffered := bufio.NewReaderSize(src, sniffBytes)
	head, err := buffered.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, false, err
	}
	if bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")) {
		return nil, false, fmt.Errorf("%w but a workbook or an archive; save the sheet as CSV", ErrNotText)
	}
	for _, m := range marks {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			enc, marked = m.encoding, true
			break
		}
	}
	if enc == nil && !marked {
		enc = unmarkedUTF16(head)
	}
	text = buffered
	if enc != nil {
		text = enc.NewDecoder().Reader(buffered)
		if head, err = enc.NewDecoder().Bytes(head); err != nil {
			return nil, false, fmt.Errorf("%w: %w", ErrNotText, err)
		}
	}
	if binary(head) {
		return nil, false, fmt.Errorf("%w; check that it is the right one", ErrNotText)
	}
	return text, marked, nil
}

func namedEncoding(name string) (encoding.Encoding, error) {
	label := strings.ToLower(name)
	if other, ok := codePages[label]; ok {
		label = other
	}
	if enc, err := htmlindex.Get(label); err == nil {
		return enc, nil
	}
	if enc, err := ianaindex.IANA.Encoding(label); err == nil && enc != nil {
		return enc, nil
	}
	return nil, fmt.Errorf("unknown --encoding %s; use a name such as utf-8, windows-1252, shift_jis or gbk", Quote(name))
}

// unmarkedUTF16 recognises UTF-16 by the zero in every other byte of its digits and separators.
func unmarkedUTF16(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch pairs := len(head) / 2; {
	case zeros[1] > pairs*2/3 && zeros[0] <= pairs/20:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > pairs*2/3 && zeros[1] <= pairs/20:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// binary allows a few control characters, which exports do leave, and the zeros
// that end a file after a power cut. Random bytes are one tenth controls.
func binary(head []byte) bool {
	text := bytes.TrimRight(head, "\x00")
	controls := 0
	for _, b := range text {
		if b < ' ' && (b < '\t' || b > '\r') && b != 0x1b {
			controls++
		}
	}
	return controls > 2+len(text)/25 || (len(text) == 0 && len(head) > 0)
}

// repair reads each byte that is not part of a UTF-8 character as Windows-1252.
func repair(line []byte) []byte {
	out := make([]byte, 0, len(line)+8)
	for len(line) > 0 {
		r, size := utf8.DecodeRune(line)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(line[0])
		}
		out, line = utf8.AppendRune(out, r), line[size:]
	}
	return out
}
