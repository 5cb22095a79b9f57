//go:build integration && linux

package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// tab is the one tab of a headless Chromium that can reach nothing but loopback.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(t *testing.T, url string, scripts bool) tab {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	must(t, chromedp.Do(ctx))
	_, err := chromedp.Call(ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: !scripts})
	must(t, err)
	must(t, chromedp.Do(ctx, chromedp.Navigate(url)))
	return tab{t, ctx}
}

// await waits until a person would read all of the texts, and returns all that they would.
func (b tab) await(texts ...string) (shown string) {
	b.t.Helper()
	eventually(b.t, fmt.Sprintf("the page to show %q", texts), func() bool {
		time.Sleep(200 * time.Millisecond)
		shown, _ = chromedp.Run(b.ctx, chromedp.Evaluate[string](`document.body.innerText`)) // fails during a reload
		for _, text := range texts {
			if !strings.Contains(shown, text) {
				return false
			}
		}
		return true
	})
	return shown
}

// look sees that the page fits a phone and a desktop. `go test -artifacts` keeps the pictures.
func (b tab) look(name string) {
	b.t.Helper()
	for _, width := range []int64{360, 1100} {
		must(b.t, chromedp.Do(b.ctx, chromedp.EmulateViewport(width, 700)))
		fits, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](
			`[document.documentElement, ...document.querySelectorAll("h1")].every(e => e.scrollWidth <= e.clientWidth)`))
		if err != nil || !fits {
			b.t.Errorf("%s does not fit in %d pixels: %v", name, width, err)
		}
		picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		must(b.t, err)
		must(b.t, os.WriteFile(filepath.Join(b.t.ArtifactDir(), fmt.Sprintf("%s-%d.png", name, width)), picture, 0o644))
	}
}
