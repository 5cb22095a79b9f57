package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/daemon"
	"github.com/rigclock/rigclock/deploy/internal/boot"
	"github.com/rigclock/rigclock/deploy/internal/marked"
	"github.com/rigclock/rigclock/deploy/internal/system"
)

// content is a file's text or a link's target.
type content struct {
	text   string
	exists bool
}

// entry is one file of a draft.
type entry struct {
	record
	known  bool // an earlier run recorded it
	onDisk content

	file *marked.File // of a markedFile
	// hadBlock says that an earlier run's block stood at file.At.
	hadBlock bool
	// base and text are a cmdlineFile or a link, without our edits and with them.
	base, text string
}

// draft is the Pi's files in memory. Each starts as it would be without our edits.
type draft struct {
	tree    system.Tree
	state   state
	entries map[string]*entry
}

func newDraft(tree system.Tree) (*draft, error) {
	s, err := readState(tree)
	if err != nil {
		return nil, err
	}
	d := &draft{tree, s, map[string]*entry{}}
	for _, name := range slices.Sorted(maps.Keys(s.Files)) {
		if _, err := d.open(name, s.Files[name].Kind); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (d *draft) open(name string, k kind) (*entry, error) {
	if e, ok := d.entries[name]; ok {
		return e, nil
	}
	e := &entry{}
	e.record, e.known = d.state.Files[name]
	e.Kind = k
	var err error
	switch k {
	case markedFile:
		err = d.loadMarked(name, e)
	case cmdlineFile:
		err = d.loadCmdline(name, e)
	case link:
		err = d.loadLink(name, e)
	default:
		err = fmt.Errorf("%s records it as %q, which this release does not know", stateFile, k)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	d.entries[name] = e
	return e, nil
}

func (d *draft) loadMarked(name string, e *entry) (err error) {
	if e.onDisk.text, e.onDisk.exists, err = d.tree.Read(name); err != nil {
		return err
	}
	if e.file, err = marked.Parse(e.onDisk.text); err != nil {
		return err
	}
	e.hadBlock = len(e.file.Block) > 0
	e.file.Reset()
	switch {
	case !e.hadBlock:
	case path.Base(name) == "config.txt":
		keepFilter(e.file)
	case name == daemon.DefaultConfig:
		keepWebSection(e.file)
	}
	return nil
}

// keepFilter leaves an [all] in place of our block if lines after the block depend on its [all].
func keepFilter(f *marked.File) {
	if strings.TrimSpace(strings.Join(f.Lines[f.At:], "")) == "" {
		return
	}
	for _, line := range slices.Backward(f.Lines[:f.At]) {
		if filter := boot.Filter(line); filter == "all" {
			return
		} else if filter != "" {
			f.Rest = "[all]"
			return
		}
	}
}

func (d *draft) loadCmdline(name string, e *entry) (err error) {
	if e.onDisk.text, e.onDisk.exists, err = d.tree.Read(name); err != nil {
		return err
	}
	if _, err := marked.Parse(e.onDisk.text); err != nil {
		return err
	}
	// The backup itself may not boot any more: the first boot gives the card a new partition ID.
	e.base = e.onDisk.text
	for _, word := range slices.Backward(e.Words) {
		e.base = boot.With(e.base, word)
	}
	if original, exists := d.original(e); exists && withoutAll(original, e.Words) == e.onDisk.text {
		e.base = original
	}
	e.text, e.Words = e.base, nil
	return nil
}

func withoutAll(cmdline string, words []string) string {
	for _, word := range words {
		cmdline = boot.Without(cmdline, word)
	}
	return cmdline
}

func (d *draft) loadLink(name string, e *entry) error {
	place, err := d.tree.LinkPath(name)
	if err != nil {
		return err
	}
	target, err := os.Readlink(place)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("it should be a link: move it away (%w)", err)
	}
	e.onDisk = content{target, target != ""}
	if !e.known {
		e.Original = target
	}
	e.base, e.text = e.Original, e.Original
	return nil
}

func (d *draft) original(e *entry) (text string, exists bool) {
	if e.Original != "" {
		// A backup only serves to get the last byte right, so the user may delete it.
		text, exists, _ = d.tree.Read(e.Original)
	}
	return text, exists
}

func (d *draft) marked(name string) (*marked.File, error) {
	e, err := d.open(name, markedFile)
	if err != nil {
		return nil, err
	}
	return e.file, nil
}

// edited reports whether the draft has an edit of ours in the file.
func (e *entry) edited() bool {
	if e.Kind == markedFile {
		return e.file.Edited()
	}
	return e.text != e.base
}

// result is what the file is to be.
func (d *draft) result(e *entry) content {
	switch e.Kind {
	case link:
		return content{e.text, e.text != ""}
	case cmdlineFile:
		if !e.onDisk.exists {
			return content{}
		}
		return content{e.text, true}
	}
	text := e.file.String()
	if e.edited() {
		return content{text, true}
	}
	// Our block needed a line end before it, which the original may not have had.
	if original, exists := d.original(e); exists && e.hadBlock && (text == original+"\n" || text == original+"\r\n") {
		text = original
	}
	ours := text == "" && e.hadBlock && e.Original == ""
	return content{text, e.onDisk.exists && !ours}
}
