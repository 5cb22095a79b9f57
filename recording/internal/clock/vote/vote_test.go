package vote

import (
	"strings"
	"testing"
)

// In words, a dot is a sound word and ? a malformed one. A digit has that bit of the
// lowest byte flipped, and h one of a higher byte. A word written + is 100 s ahead, and
// so is one written |, which follows a break. In want, a dash has no time.
func TestAgreements(t *testing.T) {
	const start = 0x12345610
	for _, c := range []struct{ words, want string }{
		{"..", "--"},
		{"...", "..."},
		{"?...?", "....."},
		{"h...h", "....."},
		{"0...1", "-...-"},
		{"..0.1?2..", "........."},
		{".h.h.h.", "......."},
		{".h....h.", "........"},
		{"...hhh...", "........."},
		{"......hhhhhhhhhh......", "......................"},
		{"...........hhhhhhhhh", "...........---------"},
		{"....++........", "....--........"},
		{"........+++++++", "........-------"},
		{"........++++++++", "........++++++++"},
		{"........++++++++........", "........++++++++........"},
		{"....|++", "....+++"},
		{"....|+", "....--"},
	} {
		var words []Word
		for i, letter := range c.words {
			w := Word{Second: int64(i), Count: start + uint32(i), Whole: letter != '?', AfterBreak: letter == '|'}
			switch letter {
			case '+', '|':
				w.Count += 100
			case 'h':
				w.Count ^= 1 << 20
			case '0', '1', '2':
				w.Count ^= 1 << (letter - '0')
			}
			words = append(words, w)
		}
		got := []byte(strings.Repeat("-", len(words)))
		for _, a := range Agreements(words) {
			for i := a.First; i < a.End; i++ {
				got[i] = map[int64]byte{start: '.', start + 100: '+'}[a.Offset]
			}
		}
		if string(got) != c.want {
			t.Errorf("%s: got %q, want %q", c.words, got, c.want)
		}
	}
}
