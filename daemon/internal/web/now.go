package web

import (
	"strings"

	"github.com/rigclock/rigclock/daemon/internal/history"
	"github.com/rigclock/rigclock/daemon/status"
)

var verdicts = map[history.State]struct{ class, word, line, advice markup }{
	history.Ready: {"ready", "READY", "You can record.", ""},
	history.Holdover: {"holdover", "READY", "You can record, but the clock has lost its source and is drifting.",
		"Check the GPS antenna and its cable, or on a follower the network, before the error passes its limit."},
	history.NotReady: {"not-ready", "NOT READY", "Do not start a recording.",
		"If that does not say enough, run <code>sudo rigclock doctor</code> on the Pi: it finds the cause and names the cure."},
}

// renderNow makes the part of the page that says how things are. It carries its own end: unless
// a newer one replaces it in time, the style sheet swaps it for "no contact", without any script.
func renderNow(name string, r *status.Report) markup {
	v := verdicts[history.StateOf(r)]
	at := r.Time.Format("2006-01-02 15:04:05 UTC")
	var reasons, advice markup
	for _, problem := range r.Problems {
		// A problem ends in what to do about it.
		if i := strings.LastIndex(problem, "; "); i >= 0 {
			reasons += htmlf(`<li class="problem"><b>%s</b><br>What to do: %s`, problem[:i], problem[i+2:])
		} else {
			reasons += htmlf(`<li class="problem"><b>%s</b>`, problem)
		}
	}
	for _, warning := range r.Warnings {
		reasons += htmlf(`<li class="warning">Warning: %s`, warning)
	}
	if v.advice != "" {
		advice = htmlf(`<p>%s</p>`, v.advice)
	}
	return htmlf(`<div class="live"><section class="verdict %s"><p class="name">%s</p><h1>%s</h1><p class="line">%s</p><ul>%s</ul>%s</section>
<dl>%s</dl></div>
<div class="lost"><section class="verdict"><p class="name">%[2]s</p><h1>NO CONTACT</h1><p class="line">Do not assume that the clock is running.</p>
<p>It last answered at %[8]s. Check the Pi's power and network, and this device's. Then run <code>sudo rigclock doctor</code> on the Pi.</p></section></div>`,
		v.class, name, v.word, v.line, reasons, advice, row("Time", at)+details(r), at)
}
