//go:build manual

package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// writeManual makes a program that was built with the tag "manual" write its man pages and
// shell completions under the share folder that its argument names, and exit. The tag keeps
// the Markdown renderer out of the real programs.
func writeManual(root *cobra.Command) {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "this build only writes the manual: name a folder for it")
		os.Exit(2)
	}
	if err := generate(root, os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func generate(root *cobra.Command, share string) error {
	name, section := root.Name(), "1"
	if name == "rigclockd" {
		section = "8"
	}
	man := filepath.Join(share, "man", "man"+section)
	bash := filepath.Join(share, "bash-completion", "completions")
	zsh := filepath.Join(share, "zsh", "vendor-completions")
	fish := filepath.Join(share, "fish", "vendor_completions.d")
	for _, dir := range []string{man, bash, zsh, fish} {
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return err
		}
	}
	root.Version = Version()
	root.InitDefaultVersionFlag()
	root.DisableAutoGenTag = true
	asMarkdown(root)
	return errors.Join(
		doc.GenManTree(root, &doc.GenManHeader{Section: section, Source: "rigclock " + Version(), Manual: "rigclock"}, man),
		root.GenBashCompletionFileV2(filepath.Join(bash, name), true),
		root.GenZshCompletionFile(filepath.Join(zsh, "_"+name)),
		root.GenFishCompletionFile(filepath.Join(fish, name+".fish"), true),
	)
}

var markdownEscapes = strings.NewReplacer(`\`, `\\`, "<", `\<`, "*", `\*`, "_", `\_`)

// asMarkdown keeps help texts as they read in a terminal. cobra takes them for Markdown,
// which would drop a <placeholder> and run an indented table together.
func asMarkdown(cmd *cobra.Command) {
	paragraphs := strings.Split(cmd.Long, "\n\n")
	for i, paragraph := range paragraphs {
		if strings.Contains("\n"+paragraph, "\n  ") {
			paragraphs[i] = "```\n" + paragraph + "\n```"
		} else {
			paragraphs[i] = markdownEscapes.Replace(paragraph)
		}
	}
	cmd.Long = strings.Join(paragraphs, "\n\n")
	for _, sub := range cmd.Commands() {
		asMarkdown(sub)
	}
}
