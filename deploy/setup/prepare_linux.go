package setup

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/rigclock/rigclock/deploy/internal/boot"
	"github.com/rigclock/rigclock/deploy/internal/system"
	"github.com/rigclock/rigclock/gpio"
)

// Target is the system to set up.
type Target struct {
	// Root is "/" for the running Pi, or where an SD card's root partition is mounted.
	Root string
	// Boot is where the card's boot partition is mounted, if not in its place under Root.
	Boot string
}

func (t Target) tree() system.Tree { return system.Tree(t) }

// running reports whether the target is the system that we run on.
func (t Target) running() bool {
	root, err := filepath.Abs(t.Root)
	return err == nil && root == "/"
}

func (t Target) draft() (*draft, error) {
	if !t.tree().Exists("/etc") {
		return nil, fmt.Errorf("%s has no etc folder: give --root the card's large partition (rootfs), and --boot the small one (bootfs)", t.Root)
	}
	return newDraft(t.tree())
}

// job is one run of Prepare.
type job struct {
	Options
	*draft
	target  Target
	model   boot.Model // zero on a board that is no Pi
	outputs system.Config
	summary []string
	notes   []string
}

// Prepare works out the changes that the options call for. It writes nothing.
func Prepare(target Target, options Options) (*Plan, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	d, err := target.draft()
	if err != nil {
		return nil, err
	}
	j := &job{Options: options, draft: d, target: target}
	if j.outputs, err = d.tree.Config(); err != nil {
		return nil, err
	}
	for _, step := range []func() error{j.findModel, j.editBoot, j.editGPSD, j.editChrony, j.tune, j.editWeb} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if d.tree.HasOldSender() {
		j.note("irig_sender is still installed, and rigclockd does not start beside it. /usr/share/doc/rigclock/clock/migrating.md says how to move over.")
	}
	plan := newPlan(target, d, &options)
	plan.summary, plan.notes = j.summary, j.notes
	return plan, nil
}

// PrepareUndo works out the changes that take back every earlier run. It writes nothing.
func PrepareUndo(target Target) (*Plan, error) {
	d, err := target.draft()
	if err != nil {
		return nil, err
	}
	return newPlan(target, d, nil), nil
}

func (j *job) usesGPS() bool { return len(j.NTPServers) == 0 }

func (j *job) say(topic, format string, args ...any) {
	j.summary = append(j.summary, fmt.Sprintf("%-12s", topic)+fmt.Sprintf(format, args...))
}

func (j *job) note(format string, args ...any) {
	j.notes = append(j.notes, fmt.Sprintf(format, args...))
}

// findModel believes a running Pi before the options: its card may have been written for another.
func (j *job) findModel() error {
	board, err := gpio.Detect(j.target.Root)
	if err != nil && !errors.Is(err, gpio.ErrNoBoard) {
		return err
	}
	model, isPi := boot.ModelOf(board.Model)
	switch {
	case isPi:
		j.model = model
		j.say("Board", "%s", board.Model)
		if j.Board != "" && j.Board != model.Name {
			j.note("This is a %s, so the board %s, named now or in an earlier run, does not count.", model.Name, j.Board)
		}
	case j.Board != "":
		j.model, err = boot.ModelNamed(j.Board)
		j.say("Board", "%s", j.model.Name)
		return err
	case !j.target.running():
		return errors.New("a card does not say which Pi it is for: name the model, as in --board pi4")
	case err == nil && !j.usesGPS():
		j.say("Board", "%s (no Raspberry Pi: only chrony is set up)", board.Model)
	default:
		return errors.New("this machine is not a Raspberry Pi: run setup on the Pi, or mount its SD card and use --root DIR --board pi4")
	}
	return nil
}
