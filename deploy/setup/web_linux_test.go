package setup

import (
	"os"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/daemon"
	"github.com/rigclock/rigclock/deploy/internal/fixture"
)

var withPage = Options{Board: "pi4", Web: true}

func TestWeb(t *testing.T) {
	shipped, err := os.ReadFile("../../configs/rigclock.toml")
	fixture.Must(t, err)
	on, section := block("enabled = true"), block("[web]", "enabled = true")
	for name, c := range map[string]struct{ text, want, address string }{
		"as shipped":       {string(shipped), strings.Replace(string(shipped), "\n[web]\n", "\n[web]\n"+on, 1), "http://clock1.local:9469/"},
		"no config":        {fixture.Absent, section, "http://clock1.local:9469/"},
		"an older config":  {"[irig]\npin = 9", "[irig]\npin = 9\n" + section, ":9469/"},
		"on already":       {"web.enabled = true\n", "web.enabled = true\n", ":9469/"},
		"one address":      {"[web]\naddress = 'fd00::2'\n", "[web]\n" + on + "address = 'fd00::2'\n", "http://[fd00::2]:9469/"},
		"from Notepad":     {"\ufeff[web]\r\n", "\ufeff[web]\r\n" + strings.ReplaceAll(on, "\n", "\r\n"), ":9469/"},
		"Latin-1":          {"# \xb5s\n", "# \xb5s\n" + section, ":9469/"},
		"only the heading": {"[web]", "[web]\n" + on, ":9469/"},
		"turned off": {"[ web ] # page\nport = 8080\nenabled = false\n[metrics]\nenabled = false\n",
			"[ web ] # page\n" + on + "port = 8080\n#rigclock# enabled = false\n[metrics]\nenabled = false\n", "http://clock1.local:8080/"},
	} {
		t.Run(name, func(t *testing.T) {
			got, shown := roundTrip(t, fixture.Card().With(files{daemonConfig: c.text, "etc/hostname": "clock1\n"}), withPage)
			same(t, daemonConfig, got[daemonConfig], c.want)
			holds(t, shown, c.address)
			_, err := daemon.Inspect(files{"config": got[daemonConfig]}.Write(t) + "/config")
			fixture.Must(t, err)
		})
	}
}

func TestUndoKeepsKeysUnderOurWebSection(t *testing.T) {
	target := Target{Root: fixture.Card().With(files{daemonConfig: "[irig]\n"}).Write(t)}
	apply(t, target, withPage)
	files{daemonConfig: fixture.Read(t, target.Root)[daemonConfig] + "# mine\nport = 8080\n"}.WriteTo(t, target.Root)
	holds(t, apply(t, target, withPage).String(), ":8080/")
	undo(t, target)
	same(t, daemonConfig, fixture.Read(t, target.Root)[daemonConfig], "[irig]\n[web]\n# mine\nport = 8080\n")
}
