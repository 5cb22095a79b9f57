package batch

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

// PassedOver is a file that looks like data, and that was not tried.
type PassedOver struct {
	// Name is its path within the folder, with forward slashes.
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// survey lists a folder's recordings, of which there is at least one, and its other data.
func survey(folder string) ([]format.Recording, []PassedOver, error) {
	found, others, err := reader.Survey(folder)
	if err != nil {
		return nil, nil, err
	}
	passed := []PassedOver{}
	for _, f := range others {
		passed = append(passed, PassedOver{relative(folder, f.Path), f.Reason})
	}
	if len(found) == 0 {
		err = errors.Join(fmt.Errorf("%s holds no recording that rigclock recognises; name a file itself to have it tried", folder), passedError(passed))
	}
	return found, passed, err
}

// passedError lists the files for a failure that leaves no summary, or is nil.
func passedError(passed []PassedOver) error {
	const most = 20
	if len(passed) == 0 {
		return nil
	}
	lines := []string{"Passed over:"}
	for _, f := range passed[:min(len(passed), most)] {
		lines = append(lines, fmt.Sprintf("%q: %s", f.Name, f.Reason))
	}
	if len(passed) > most {
		lines = append(lines, fmt.Sprintf("and %d more", len(passed)-most))
	}
	return errors.New(strings.Join(lines, "\n  "))
}
