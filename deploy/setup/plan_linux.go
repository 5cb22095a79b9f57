package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/aymanbagabas/go-udiff"

	"github.com/rigclock/rigclock/daemon"
	"github.com/rigclock/rigclock/deploy/internal/system"
)

// Plan is a set of changes that have not been made yet.
type Plan struct {
	target         Target
	draft          *draft
	options        *Options // nil for an undo
	changes        []change
	summary, notes []string
}

type change struct {
	*entry
	name  string
	after content
}

func newPlan(target Target, d *draft, options *Options) *Plan {
	p := &Plan{target: target, draft: d, options: options}
	for _, name := range slices.Sorted(maps.Keys(d.entries)) {
		e := d.entries[name]
		if after := d.result(e); after != e.onDisk {
			p.changes = append(p.changes, change{e, name, after})
		}
	}
	return p
}

// Empty reports whether every file is already as it should be.
func (p *Plan) Empty() bool { return len(p.changes) == 0 }

// String shows the changes as a unified diff, followed by what they add up to.
func (p *Plan) String() string {
	var b strings.Builder
	for _, c := range p.changes {
		switch {
		case c.Kind == link && c.after.exists:
			fmt.Fprintf(&b, "link %s -> %s\n", c.name, c.after.text)
		case c.Kind == link:
			fmt.Fprintf(&b, "remove the link %s\n", c.name)
		default:
			b.WriteString(udiff.Unified(label(c.name, c.onDisk), label(c.name, c.after), c.onDisk.text, c.after.text))
		}
		b.WriteString("\n")
	}
	for _, line := range p.summary {
		fmt.Fprintln(&b, line)
	}
	for _, note := range p.notes {
		fmt.Fprintln(&b, "\nNote:", note)
	}
	if p.restartsServices() {
		fmt.Fprintf(&b, "\nNote: this restarts %s, so do not do it during a recording.\n", strings.Join(p.services(), " and "))
	}
	return b.String()
}

func label(name string, c content) string {
	if !c.exists {
		return "/dev/null"
	}
	return name
}

// NeedsReboot reports whether the changes, or those of an earlier run, wait for the Pi to boot.
func (p *Plan) NeedsReboot() bool {
	if waiting := p.draft.state.RebootAfter; waiting != "" && waiting == bootID(p.draft.tree) {
		return true
	}
	return slices.ContainsFunc(p.changes, func(c change) bool { return c.service() == "" })
}

// service names the one whose restart puts a change in force, or is "" if it takes a reboot.
func (c change) service() string {
	switch {
	case strings.HasPrefix(c.name, "/etc/chrony/"):
		return "chrony"
	case c.name == gpsdDefaults:
		return "gpsd"
	case c.name == daemon.DefaultConfig:
		return "rigclockd"
	}
	return ""
}

// Before the reboot there may be no PPS device, and without it chronyd would not come back.
func (p *Plan) restartsServices() bool {
	return !p.Empty() && !p.NeedsReboot() && p.target.running() && p.draft.tree.Exists("/run/systemd/system")
}

func (p *Plan) services() []string {
	var names []string
	for _, c := range p.changes {
		names = append(names, c.service())
	}
	return slices.Compact(names)
}

// Apply backs up the files and changes them, and returns the folder of the backups, if it made any.
// If it fails part of the way, another run finishes the job and an undo takes it back.
func (p *Plan) Apply(ctx context.Context) (backups string, err error) {
	if p.Empty() {
		return "", nil
	}
	if err := p.checkUnchanged(); err != nil {
		return "", err
	}
	if backups, err = p.backUp(); err != nil {
		return "", explain(err)
	}
	during, after := p.states()
	tree := p.draft.tree
	if err := tree.Write(stateFile, during.encode(), 0o644); err != nil {
		return backups, explain(err)
	}
	for _, c := range p.changes {
		if err := c.write(tree); err != nil {
			return backups, fmt.Errorf("%w\nSome files may have changed: run setup again to finish, or with --undo to go back", explain(err))
		}
	}
	// Inner folders sort after outer ones. Only an empty one can be removed.
	after.Folders = nil
	for _, dir := range slices.Backward(during.Folders) {
		if place, err := tree.Path(dir); err == nil && os.Remove(place) != nil && p.options != nil {
			after.Folders = slices.Insert(after.Folders, 0, dir)
		}
	}
	if err := tree.Write(stateFile, after.encode(), 0o644); err != nil {
		return backups, explain(err)
	}
	if p.restartsServices() {
		args := append([]string{"restart"}, p.services()...)
		if out, err := exec.CommandContext(ctx, "systemctl", args...).CombinedOutput(); err != nil {
			return backups, fmt.Errorf("the files are written, but `systemctl %s` failed (%w): %s", strings.Join(args, " "), err, strings.TrimSpace(string(out)))
		}
	}
	return backups, nil
}

func explain(err error) error {
	if errors.Is(err, fs.ErrPermission) && os.Geteuid() != 0 {
		return fmt.Errorf("%w: run it with sudo", err)
	}
	return err
}

// checkUnchanged guards the edits that someone made while the question was on the screen.
func (p *Plan) checkUnchanged() error {
	now := &draft{p.draft.tree, p.draft.state, map[string]*entry{}}
	for _, c := range p.changes {
		if e, err := now.open(c.name, c.Kind); err != nil {
			return err
		} else if e.onDisk != c.onDisk {
			return fmt.Errorf("%s has changed since it was read, so nothing was written: run setup again", c.name)
		}
	}
	return nil
}

func (p *Plan) backUp() (folder string, err error) {
	tree := p.draft.tree
	// The clock is not to be trusted yet, so a name may come twice.
	stamp := path.Join(backupFolder, time.Now().UTC().Format("2006-01-02_15-04-05"))
	name := stamp
	for n := 2; tree.Exists(name); n++ {
		name = fmt.Sprintf("%s_%d", stamp, n)
	}
	for _, c := range p.changes {
		if c.Kind == link || !c.onDisk.exists {
			continue
		}
		folder = name
		mode := fs.FileMode(0o600)
		if place, err := tree.Path(c.name); err == nil {
			if info, err := os.Stat(place); err == nil {
				mode = info.Mode().Perm() &^ 0o111
			}
		}
		if err := tree.Write(folder+c.name, c.onDisk.text, mode); err != nil {
			return "", err
		}
		if !c.known && !c.hadBlock {
			c.Original = folder + c.name
		}
	}
	return folder, nil
}

// states returns the record to keep while the files are written, which covers
// the old edits and the new ones, and the record to keep afterwards.
func (p *Plan) states() (during, after state) {
	old := p.draft.state
	after = state{Version: stateVersion, Options: p.options, Files: map[string]record{}}
	if p.NeedsReboot() {
		after.RebootAfter = bootID(p.draft.tree)
	}
	during = after
	during.Options = cmp.Or(p.options, old.Options)
	during.Files = map[string]record{}
	maps.Copy(during.Files, old.Files)
	for name, e := range p.draft.entries {
		if e.edited() {
			during.Files[name], after.Files[name] = e.record, e.record
		}
	}
	during.Folders = slices.Clone(old.Folders)
	for _, c := range p.changes {
		for dir := path.Dir(c.name); c.after.exists && dir != "/" && !p.draft.tree.Exists(dir); dir = path.Dir(dir) {
			during.Folders = append(during.Folders, dir)
		}
	}
	slices.Sort(during.Folders)
	during.Folders = slices.Compact(during.Folders)
	return during, after
}

func (c change) write(tree system.Tree) error {
	if c.Kind != link && c.after.exists {
		return tree.Write(c.name, c.after.text, 0o644)
	}
	place, err := tree.LinkPath(c.name)
	if err != nil {
		return err
	}
	if c.onDisk.exists {
		if err := os.Remove(place); err != nil {
			return err
		}
	}
	if !c.after.exists {
		return nil
	}
	if err := system.MakeFolder(filepath.Dir(place)); err != nil {
		return err
	}
	return os.Symlink(c.after.text, place)
}
