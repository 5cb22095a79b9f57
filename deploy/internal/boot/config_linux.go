package boot

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/deploy/internal/marked"
)

// Setting is a line of config.txt, or of a file that it includes, that may apply to a model.
type Setting struct {
	File string
	// Index is the line's place in the marked.File's Lines, or -1 if it is in our block.
	Index      int
	Key, Value string
	// Certain is false under a filter that only the firmware can judge, such as [gpio4=1].
	Certain bool
	// Plain is false for a spelling that the firmware does not promise to read: with
	// spaces, quotes, a comment or a byte-order mark, or past its 98 characters.
	Plain bool
}

// Reliable reports whether the firmware is sure to act on the setting.
func (s Setting) Reliable() bool { return s.Certain && s.Plain }

// String quotes the setting, with its file.
func (s Setting) String() string {
	return fmt.Sprintf("%s=%s in %s", s.Key, s.Value, s.File)
}

// Overlay returns the name of the overlay that the setting loads, or "".
func (s Setting) Overlay() string {
	if s.Key != "dtoverlay" {
		return ""
	}
	name, _, _ := strings.Cut(strings.Replace(s.Value, ":", ",", 1), ",")
	return strings.TrimSuffix(strings.TrimSpace(name), "-overlay")
}

// Param returns a parameter of a dtoverlay or dtparam line. One without a value is "on".
func (s Setting) Param(name string) (value string, ok bool) {
	if s.Key != "dtoverlay" && s.Key != "dtparam" {
		return "", false
	}
	for _, param := range strings.FieldsFunc(s.Value, func(r rune) bool { return r == ',' || r == ':' }) {
		key, text, assigned := strings.Cut(param, "=")
		if strings.TrimSpace(key) == name {
			value, ok = "on", true
			if assigned {
				value = strings.TrimSpace(text)
			}
		}
	}
	return value, ok
}

// Respelt returns the setting as a plain line.
func (s Setting) Respelt() string {
	return s.Key + "=" + strings.Join(strings.Fields(s.Value), "")
}

// On reports whether a parameter is given and true.
func (s Setting) On(name string) bool {
	value, ok := s.Param(name)
	return ok && !slices.Contains([]string{"off", "false", "no", "n", "0"}, strings.ToLower(value))
}

// Pin returns a parameter that names a GPIO, or the overlay's default for it.
func (s Setting) Pin(name string, otherwise int) int {
	value, _ := s.Param(name)
	if pin, err := strconv.ParseInt(value, 0, 16); err == nil {
		return int(pin)
	}
	return otherwise
}

// Config is what a model gets from config.txt, in order.
type Config []Setting

// Value returns the last certain value of a key.
func (c Config) Value(key, otherwise string) string {
	for _, s := range slices.Backward(c) {
		if s.Key == key && s.Certain {
			return s.Value
		}
	}
	return otherwise
}

// Overlays returns the lines that load an overlay.
func (c Config) Overlays(name string) Config {
	return slices.DeleteFunc(slices.Clone(c), func(s Setting) bool { return s.Overlay() != name })
}

// Read reads dir/config.txt and its includes. For a missing file, open gives an empty one, as the firmware skips it.
func Read(dir string, model Model, open func(path string) (*marked.File, error)) (Config, error) {
	r := reader{dir: dir, model: model, open: open}
	err := r.read(path.Join(dir, "config.txt"), nil)
	return r.config, err
}

type reader struct {
	dir    string
	model  Model
	open   func(string) (*marked.File, error)
	config Config

	// A filter replaces the last one of its kind and adds to the others, until [all].
	otherModel, none, unknown bool
	afterBOM                  bool
}

var (
	filterLine  = regexp.MustCompile(`^\[([^\]]*)\]`)
	modelFilter = regexp.MustCompile(`^(pi|cm)\d`)
	plainLine   = regexp.MustCompile(`^[\w=,:./+-]{0,98}\r?\n?$`)
	quotes      = strings.NewReplacer(`"`, "", "'", "", "“", "", "”", "", "‘", "", "’", "")
)

// Filter returns the filter that a line sets, or "".
func Filter(line string) string {
	if match := filterLine.FindStringSubmatch(strings.TrimSpace(line)); match != nil {
		return strings.ToLower(match[1])
	}
	return ""
}

func (r *reader) read(name string, includers []string) error {
	if slices.Contains(includers, name) {
		return fmt.Errorf("%s includes itself: take the include line out of %s", name, includers[len(includers)-1])
	}
	file, err := r.open(name)
	if err != nil {
		return err
	}
	includers = append(includers, name)
	for i := 0; i <= len(file.Lines); i++ {
		if i == file.At {
			for _, line := range append([]string{file.Rest}, file.Block...) {
				if err := r.line(line, -1, includers); err != nil {
					return err
				}
			}
		}
		if i < len(file.Lines) && !file.Disabled(i) {
			r.afterBOM = i == 0 && file.HasBOM()
			if err := r.line(file.Lines[i], i, includers); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reader) line(text string, index int, files []string) error {
	switch filter := Filter(text); {
	case filter == "all":
		r.otherModel, r.none, r.unknown = false, false, false
	case filter == "none":
		r.none = true
	case modelFilter.MatchString(filter):
		r.otherModel = !r.model.sees(filter)
	case filter != "":
		r.unknown = true
	case !r.otherModel && !r.none:
		plain := plainLine.MatchString(text) && (index != 0 || !r.afterBOM)
		text, _, _ = strings.Cut(quotes.Replace(text), "#")
		if words := strings.Fields(text); len(words) == 2 && words[0] == "include" {
			return r.read(path.Join(r.dir, path.Join("/", words[1])), files)
		}
		if key, value, ok := strings.Cut(text, "="); ok {
			r.add(Setting{files[len(files)-1], index, strings.TrimSpace(key), strings.TrimSpace(value), !r.unknown, plain})
		}
	}
	return nil
}

func (r *reader) add(s Setting) {
	// A dtparam line goes on with the overlay before it, and these are no parameters of the base tree.
	has := func(name string) bool { _, ok := s.Param(name); return ok }
	if s.Key == "dtparam" && slices.ContainsFunc([]string{"gpiopin", "pin", "echo", "echo-pin"}, has) {
		for i, earlier := range slices.Backward(r.config) {
			if earlier.Key == "dtoverlay" {
				r.config[i].Value += "," + s.Value
				r.config[i].Plain = earlier.Plain && s.Plain
				break
			}
		}
	}
	r.config = append(r.config, s)
}
