package setup

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/coreos/go-systemd/v22/unit"

	"github.com/rigclock/rigclock/configs"
)

const (
	chronyConfig = "/etc/chrony/chrony.conf"
	chronyFolder = "/etc/chrony/conf.d"
	chronyOurs   = chronyFolder + "/rigclock.conf"
	gpsdDefaults = "/etc/default/gpsd"
)

// fill makes one of the templates in configs/setup our block of a file.
func (j *job) fill(name, templateName string, data any) error {
	file, err := j.marked(name)
	if err != nil {
		return err
	}
	t, err := template.ParseFS(configs.Setup, "setup/"+templateName)
	if err != nil {
		return err
	}
	var text strings.Builder
	if err := t.Execute(&text, data); err != nil {
		return err
	}
	file.Block = strings.Split(strings.TrimSpace(text.String()), "\n")
	return nil
}

// need fails if a running Pi lacks a package. A card can still get it after its first boot.
func (j *job) need(pkg, program string) error {
	switch {
	case j.tree.Exists(program):
	case j.target.running():
		return fmt.Errorf("%s is not installed: run `sudo apt install %[1]s`, then setup again", pkg)
	default:
		j.note("%s is not on the card yet. On the Pi, run `sudo apt install %[1]s`; if it asks about a file, keep the installed one.", pkg)
	}
	return nil
}

var gpsdAssignment = regexp.MustCompile(`^\s*(DEVICES|GPSD_OPTIONS|OPTIONS|USBAUTO)=(?:"([^"\\]*)"|'([^'"\\]*)'|([^"'\\\s]*))\s*(#.*)?\s*$`)

func (j *job) editGPSD() error {
	if !j.usesGPS() {
		return nil
	}
	if err := j.need("gpsd", "/usr/sbin/gpsd"); err != nil {
		return err
	}
	file, err := j.marked(gpsdDefaults)
	if err != nil {
		return err
	}
	values := map[string]string{} // the user's options stay: a receiver may need its speed named
	for i, line := range file.Lines {
		match := gpsdAssignment.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		// The unit passes OPTIONS too, and it is in the way only with -r.
		value := cmp.Or(match[2:5]...)
		if _, bad := withoutBadTime(value); bad || match[1] != "OPTIONS" {
			file.Disable(i)
			values[match[1]] = value
		}
	}
	options, bad := withoutBadTime(values["GPSD_OPTIONS"] + " " + values["OPTIONS"])
	if bad {
		j.note("gpsd's option -r (--badtime) in %s is dropped: with it, a receiver that has lost its fix would go on setting the clock.", gpsdDefaults)
	}
	if !slices.Contains(options, "-n") {
		options = append(options, "-n")
	}
	data := map[string]string{
		"GPSDevice":   j.gpsPort(),
		"GPSUnit":     unit.UnitNamePathEscape(j.gpsPort()) + ".device",
		"GPSDOptions": strings.Join(options, " "),
	}
	for name, template := range map[string]string{
		gpsdDefaults: "gpsd.default",
		"/etc/systemd/system/gpsd.service.d/rigclock.conf":   "gpsd.service.conf",
		"/etc/systemd/system/chrony.service.d/rigclock.conf": "chrony.service.conf",
		"/etc/udev/rules.d/60-rigclock-pps.rules":            "pps.rules",
	} {
		if err := j.fill(name, template, data); err != nil {
			return err
		}
	}
	// Debian starts gpsd only when a client connects, and chrony never does.
	start, err := j.open("/etc/systemd/system/multi-user.target.wants/gpsd.service", link)
	if err != nil {
		return err
	}
	start.text = cmp.Or(start.base, "/lib/systemd/system/gpsd.service")
	return nil
}

// gpsdFlags splits a word such as -nrs9600 into the flags that take no value, and the rest.
var gpsdFlags = regexp.MustCompile(`^-([bGlNnpr]+)(.*)$`)

// withoutBadTime takes -r out of gpsd's options, in each spelling that getopt_long reads.
func withoutBadTime(text string) (options []string, found bool) {
	for word := range strings.FieldsSeq(text) {
		kept := word
		if match := gpsdFlags.FindStringSubmatch(word); match != nil {
			kept = "-" + strings.ReplaceAll(match[1], "r", "") + match[2]
		} else if len(word) > len("--") && strings.HasPrefix("--badtime", word) { //nolint:gocritic // a long option may be shortened
			kept = "-"
		}
		found = found || kept != word
		if kept != "-" {
			options = append(options, kept)
		}
	}
	return options, found
}

// pastedSpace finds a no-break space, unless a comment has begun.
var pastedSpace = regexp.MustCompile(`^[^#%;!]*[\x{a0}\x{202f}]`)

func (j *job) editChrony() error {
	if err := j.need("chrony", "/usr/sbin/chronyd"); err != nil {
		return err
	}
	data := j.Options
	data.Allow = nil
	for _, text := range j.Allow {
		network, err := subnet(text)
		if err != nil {
			return err
		}
		data.Allow = append(data.Allow, network)
	}
	if !j.usesGPS() {
		j.say("Time from", "NTP: %s", strings.Join(j.NTPServers, ", "))
		j.note("NTP does not pass on that a receiver has lost its fix or jumped. If %s runs rigclockd, run `sudo rigclock setup --web` there, "+
			"and name it here in clock.server_status.", j.NTPServers[0])
	}
	j.say("Serves NTP", "%s", cmp.Or(strings.Join(data.Allow, ", "), "to no further network (--allow SUBNET lets other rooms follow this Pi)"))
	if err := j.fill(chronyOurs, "chrony.conf", data); err != nil {
		return err
	}

	readsOurs := false
	others := slices.Concat([]string{chronyConfig}, j.tree.List(chronyFolder, "*.conf"), j.tree.List("/etc/chrony/sources.d", "*.sources"))
	for _, name := range others {
		file, err := j.marked(name)
		if err != nil {
			return err
		}
		if file.HasBOM() {
			return fmt.Errorf("%s starts with a byte-order mark, at which chronyd stops: save it as UTF-8 without one", name)
		}
		for i, line := range file.Lines {
			if pastedSpace.MatchString(line) {
				return fmt.Errorf("%s: %+q has a no-break space, as text from a web page may, at which chronyd stops: type the line again", name, strings.TrimRight(line, "\r\n"))
			}
			words := strings.Fields(line)
			if len(words) == 0 {
				continue
			}
			words[0] = strings.ToLower(words[0])
			readsOurs = readsOurs || includesOurs(words)
			if why := j.inTheWay(words); why != "" {
				file.Disable(i)
				j.note("`%s` in %s is switched off: %s.", strings.TrimSpace(line), name, why)
			}
		}
	}
	// Debian's own chrony.conf, which a card may yet get, reads the folder.
	if main := j.entries[chronyConfig]; main.onDisk.exists && !readsOurs {
		main.file.Block = []string{"include " + chronyOurs}
	}
	return nil
}

func includesOurs(words []string) bool {
	return slices.ContainsFunc(words[1:], func(word string) bool {
		matches, _ := path.Match(word, chronyOurs)
		return words[0] == "include" && matches || words[0] == "confdir" && path.Clean(word) == chronyFolder
	})
}

// inTheWay says why one of the user's chrony directives has to go, or returns "".
func (j *job) inTheWay(words []string) string {
	directive, first := words[0], ""
	if len(words) > 1 {
		first = words[1]
	}
	switch {
	case directive == "refclock":
		return "setup names the time source"
	case directive == "local":
		return "other Pis would take a free-running clock for a good one"
	case directive == "cmdport" && first == "0":
		return "rigclockd asks chrony on that port"
	case directive == "makestep" && len(words) > 2 && strings.HasPrefix(words[2], "-"):
		return "it would let the clock jump during a recording"
	case directive == "port" && first == "0" && len(j.Allow) > 0:
		return "it stops NTP from being served"
	case directive == "server" && slices.Contains(j.NTPServers, first):
		return "chrony takes a server only once"
	}
	return ""
}
