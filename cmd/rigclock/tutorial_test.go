//go:build integration && linux

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

// outputIn runs a program in dir. TestMain has put rigclock on the PATH.
func outputIn(t *testing.T, dir, program string, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s%s", program, args, err, out, &stderr)
	}
	return out
}

// TestManualPagesRun runs each sh and python block of a page in turn. A text block
// is what the block before it prints, and every report that the page names must exist.
// A py block needs a package that Debian lacks, and is not run.
func TestManualPagesRun(t *testing.T) {
	client, err := filepath.Abs("../../clients/python/src")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("PYTHONPATH", client)
	for _, name := range []string{"tutorial.md", "simulate.md", "analyze.md"} {
		t.Run(name, func(t *testing.T) {
			page, err := os.ReadFile("../../docs/recordings/" + name)
			if err != nil {
				t.Fatal(err)
			}
			dir, ran := t.TempDir(), 0
			var printed []byte
			for _, block := range regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$").FindAllSubmatch(page, -1) {
				switch language, code := string(block[1]), string(block[2]); language {
				case "sh":
					printed = outputIn(t, dir, "sh", "-ec", code)
					ran++
				case "python":
					printed = outputIn(t, dir, "/usr/bin/python3", "-B", "-W", "error", "-c", code)
				case "text":
					if string(printed) != code {
						t.Errorf("the page shows\n%sbut the block before it prints\n%s", code, printed)
					}
				}
			}
			if ran == 0 {
				t.Error("the page has no commands")
			}
			for _, report := range regexp.MustCompile("`([a-z][^` ]*\\.html)`").FindAllSubmatch(page, -1) {
				if _, err := os.Stat(dir + "/" + string(report[1])); err != nil {
					t.Error(err)
				}
			}
		})
	}
}
