package setup

import (
	"cmp"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/rigclock/rigclock/daemon"
	"github.com/rigclock/rigclock/deploy/internal/marked"
)

var (
	anySection = regexp.MustCompile(`^\s*\[`)
	anyKey     = regexp.MustCompile(`^\s*[^\s#]`)
	webSection = regexp.MustCompile(`^\s*\[\s*["']?web["']?\s*\]`)
	enabledKey = regexp.MustCompile(`^\s*["']?enabled["']?\s*=`)
)

// editWeb turns the page on in rigclockd's config.
func (j *job) editWeb() error {
	if !j.Web {
		return nil
	}
	file, err := j.marked(daemon.DefaultConfig)
	if err != nil {
		return err
	}
	if !webEnabled(file) {
		enableWeb(file)
	}
	if !webEnabled(file) {
		return fmt.Errorf("%s has its web settings in a form that setup cannot add to: put them under a line [web], with enabled = true", daemon.DefaultConfig)
	}
	j.say("Web page", "%s", j.pageAddress())
	return nil
}

func webEnabled(file *marked.File) bool {
	var config struct{ Web struct{ Enabled bool } }
	// The daemon too reads past a byte-order mark, and past comments in an old code page.
	text := strings.ToValidUTF8(strings.TrimPrefix(file.String(), "\ufeff"), "?")
	return toml.Unmarshal([]byte(text), &config) == nil && config.Web.Enabled
}

// enableWeb puts the key into the file's [web] section, since TOML allows no second one.
func enableWeb(file *marked.File) {
	header := slices.IndexFunc(file.Lines, webSection.MatchString)
	if header < 0 {
		file.Block = []string{"[web]", "enabled = true"}
		return
	}
	file.At, file.Block = header+1, []string{"enabled = true"}
	for i := file.At; i < len(file.Lines) && !anySection.MatchString(file.Lines[i]); i++ {
		if enabledKey.MatchString(file.Lines[i]) {
			file.Disable(i)
		}
	}
}

// keepWebSection gives the user a [web] line in place of ours, if keys after our block depend on it.
func keepWebSection(f *marked.File) {
	next := slices.IndexFunc(f.Lines[f.At:], anyKey.MatchString)
	if next >= 0 && !anySection.MatchString(f.Lines[f.At+next]) && !slices.ContainsFunc(f.Lines, webSection.MatchString) {
		f.Insert("[web]")
	}
}

// pageAddress says what to type into a browser. Raspberry Pi OS announces its name under .local.
func (j *job) pageAddress() string {
	host, port, _ := net.SplitHostPort(j.outputs.Web) // the config is valid
	url := func(host string) string { return "http://" + net.JoinHostPort(host, port) + "/" }
	if host != "" && !net.ParseIP(host).IsUnspecified() {
		return url(host)
	}
	name := cmp.Or(j.tree.Value("/etc/hostname"), "raspberrypi")
	if !strings.Contains(name, ".") {
		name += ".local"
	}
	urls := []string{url(name)}
	if j.target.running() {
		addresses, _ := net.InterfaceAddrs() // the name will do
		for _, address := range addresses {
			if network, ok := address.(*net.IPNet); ok && network.IP.To4() != nil && network.IP.IsGlobalUnicast() {
				urls = append(urls, url(network.IP.String()))
			}
		}
	}
	return strings.Join(urls, " or ") + ", for everyone on the network"
}
