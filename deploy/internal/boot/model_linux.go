package boot

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/gpio"
)

// Model is a kind of Raspberry Pi.
type Model struct {
	Name string // its own [filter] in config.txt
	Chip gpio.Chip

	alsoSees []string // the filters of its relatives that apply to it too
	pattern  string   // matches the device tree's model after "Raspberry Pi "
}

// The first match wins, so a special model stands before its family.
var models = []Model{
	{"pi500", gpio.RP1, []string{"pi5"}, `500`},
	{"cm5", gpio.RP1, []string{"pi5"}, `Compute Module 5`},
	{"pi5", gpio.RP1, nil, `5`},
	{"pi400", gpio.BCM2711, []string{"pi4"}, `400`},
	{"cm4s", gpio.BCM2711, []string{"pi4"}, `Compute Module 4S`},
	{"cm4", gpio.BCM2711, []string{"pi4"}, `Compute Module 4`},
	{"pi4", gpio.BCM2711, nil, `4`},
	{"pi3+", gpio.BCM283x, []string{"pi3"}, `3 Model [AB]( Plus|\+)`},
	{"pi3", gpio.BCM283x, nil, `3|Compute Module 3`},
	{"pi2", gpio.BCM283x, nil, `2`},
	{"pi02", gpio.BCM283x, []string{"pi0", "pi0w"}, `Zero 2`},
	{"pi0w", gpio.BCM283x, []string{"pi0"}, `Zero W`},
	{"pi0", gpio.BCM283x, nil, `Zero`},
	{"pi1", gpio.BCM283x, nil, `Model [AB]|Compute Module( Rev|$)`},
}

// ModelNamed returns the model that a user means by a name such as "pi4".
func ModelNamed(name string) (Model, error) {
	var names []string
	for _, m := range models {
		if strings.EqualFold(m.Name, name) {
			return m, nil
		}
		names = append(names, m.Name)
	}
	slices.Sort(names)
	return Model{}, fmt.Errorf("%q is not a Raspberry Pi model: use one of %s", name, strings.Join(names, ", "))
}

// ModelOf recognises a device tree's model, such as "Raspberry Pi 4 Model B Rev 1.4".
func ModelOf(description string) (Model, bool) {
	for _, m := range models {
		if regexp.MustCompile(`^Raspberry Pi (` + m.pattern + `)`).MatchString(description) {
			return m, true
		}
	}
	return Model{}, false
}

// UARTOverlay returns the overlay that puts a UART's TX on GPIO12, or "" if there is none.
func (m Model) UARTOverlay() string {
	return gpio.Board{Chip: m.Chip}.UARTOverlay()
}

// SingleCore reports whether the model has one processor. The others have four.
func (m Model) SingleCore() bool {
	return slices.Contains([]string{"pi0", "pi0w", "pi1"}, m.Name)
}

func (m Model) sees(filter string) bool {
	return filter == m.Name || slices.Contains(m.alsoSees, filter)
}
