package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileSize = 1 << 20

// Load reads a config file. Its error lists every fault, each as FILE:LINE: MESSAGE.
func Load(path string, m Machine) (Config, error) {
	f, err := os.Open(path)
	if err != nil {
		return Config{}, fmt.Errorf("cannot read the config: %w", err)
	}
	defer f.Close() //nolint:errcheck // only read
	// Windows editors add a byte-order mark, or save UTF-16.
	data, err := io.ReadAll(io.LimitReader(transform.NewReader(f, utf.BOMOverride(utf.UTF8.NewDecoder())), maxFileSize+1))
	if err != nil {
		return Config{}, fmt.Errorf("cannot read the config: %w", err)
	}
	if len(data) > maxFileSize {
		return Config{}, fmt.Errorf("%s is over 1 MiB, so it is no rigclock config", path)
	}
	return Parse(path, data, m)
}

// Parse is Load for a file's content.
func Parse(path string, data []byte, m Machine) (Config, error) {
	var tree map[string]any
	if err := toml.Unmarshal(data, &tree); err != nil {
		return Config{}, syntaxError(path, data, err)
	}
	c := Defaults(m)
	f := &file{path: path, lines: keyLines(data), setters: keys(&c, m), lists: lists(&c, m), given: map[string]bool{}}
	f.apply("", tree)
	if len(f.faults) == 0 {
		f.crossCheck(&c)
	}
	if len(f.faults) > 0 {
		return Config{}, f.err()
	}
	return c, nil
}

// secrets finds what may be the address for alerts. Whoever knows that can post to it, and faults reach the journal.
var secrets = regexp.MustCompile(`(?i)(url["']?\s*(?:[=:]|is )\s*|://)("[^"]*"|.*)`)

func hideSecrets(text string) string { return secrets.ReplaceAllString(text, "$1…") }

func syntaxError(path string, data []byte, err error) error {
	if bytes.Count(data, []byte("\r")) > bytes.Count(data, []byte("\r\n")) {
		return fmt.Errorf("%s has lines that end in CR alone, as on an old Mac; save it with Unix (LF) or Windows (CRLF) line ends", path)
	}
	message := strings.TrimPrefix(err.Error(), "toml: ")
	var located *toml.DecodeError
	if !errors.As(err, &located) {
		return fmt.Errorf("%s: %s", path, message)
	}
	row, _ := located.Position()
	line := strings.Trim(strings.Split(string(data), "\n")[row-1], " \t\r")
	message += ` (a line is like pin = 17 or lead_offset = "20us", with straight quotes)`
	setting, _, _ := strings.Cut(line, "#")
	for _, r := range setting {
		if r > unicode.MaxASCII && unicode.In(r, unicode.Zs, unicode.Cf) {
			message = fmt.Sprintf("it holds a no-break space or the like (%U), as text copied from a web page does; type the line again", r)
		}
	}
	return fmt.Errorf("%s:%d: cannot read %.80q: %s", path, row, hideSecrets(line), message)
}

// keyLines returns the line of each key and section, by its dotted name.
func keyLines(data []byte) map[string]int {
	lines, entries := map[string]int{}, map[string]int{}
	var parser unstable.Parser
	parser.Reset(data)
	section := ""
	for parser.NextExpression() {
		node := parser.Expression()
		name, line := section, 0
		if node.Kind != unstable.KeyValue {
			name = ""
		}
		for key := node.Key(); key.Next(); {
			name = join(name, string(key.Node().Data))
			line = parser.Shape(key.Node().Raw).Start.Line
			if lines[name] == 0 {
				lines[name] = line
			}
		}
		if node.Kind == unstable.ArrayTable {
			entries[name]++
			name = entry(name, entries[name]-1)
			lines[name] = line
		}
		if node.Kind != unstable.KeyValue {
			section = name
		}
	}
	return lines
}

func join(section, key string) string {
	if section == "" {
		return key
	}
	return section + "." + key
}
