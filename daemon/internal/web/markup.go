package web

import (
	"fmt"
	"html"
	"strings"
)

// markup is HTML that is safe to send. It stands in for html/template, which would
// add megabytes to a program whose code is locked in memory.
type markup string

// htmlf is Sprintf that keeps text as text: it escapes each argument that is a string.
func htmlf(format markup, args ...any) markup {
	for i, arg := range args {
		if text, ok := arg.(string); ok {
			args[i] = html.EscapeString(text)
		}
	}
	return markup(fmt.Sprintf(string(format), args...))
}

func join(parts []markup) markup {
	var b strings.Builder
	for _, part := range parts {
		b.WriteString(string(part))
	}
	return markup(b.String())
}

// head puts no verdict in the title, because a hidden tab is not kept up to date.
func head(name string) markup {
	return htmlf(`<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s · rigclock</title><link rel="icon" href="data:,"><link rel="stylesheet" href="/static/page.css">
<script defer src="/static/page.js"></script>`, name)
}

const liveHead markup = `<noscript><meta http-equiv="refresh" content="2"></noscript>`
