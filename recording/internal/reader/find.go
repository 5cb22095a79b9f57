package reader

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/format"
)

// Passed is a file that looks like data, but like no recording that [Read] takes.
type Passed struct {
	Path string
	// Reason starts with the path, and says what to do.
	Reason string
}

// Find is [Survey] for the recordings alone.
func Find(folder string) ([]Recording, error) {
	found, _, err := Survey(folder)
	return found, err
}

// Survey lists every recording below a folder once, and the data that it passes over, in
// lexical order. It leaves out hidden files and folders, rigclock's own outputs and logs,
// and files that only describe another. It follows links to files, but not links to folders.
func Survey(folder string) (found []Recording, passed []Passed, err error) {
	// The separator makes the walk enter a folder that is itself a link.
	root := filepath.Clean(folder) + string(filepath.Separator)
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case path == root:
			return err
		case hidden(entry.Name()):
			if entry.IsDir() {
				return filepath.SkipDir
			}
		case err != nil:
			found = append(found, Recording{Path: path})
		case !entry.IsDir():
			if r, reason := asRecording(path); r != nil {
				found = append(found, *r)
			} else if reason != nil {
				passed = append(passed, Passed{path, reason.Error()})
			}
		}
		return nil
	})
	return found, passed, err
}

// hidden covers the "._x.bin" files of macOS and the system folders of a Windows drive.
func hidden(name string) bool {
	return strings.HasPrefix(name, ".") || name == "$RECYCLE.BIN" || name == "System Volume Information" || name == "lost+found"
}

// notData are the extensions of documents, pictures, settings and programs.
var notData = strings.Fields(`.md .pdf .doc .docx .ppt .pptx .rtf .png .jpg .jpeg .gif .svg .bmp .fig .json .xml .yml .yaml .toml .ini
	.cfg .imro .ch .prb .bonsai .layout .py .pyc .ipynb .m .r .sh .bat .mpc .exe .dll .lnk .db`)

// asRecording returns the recording that a file is, or else why it is none, or neither
// if nobody would take it for one.
func asRecording(path string) (*Recording, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, nil
	}
	f, unreadable := format.Inspect(path)
	if unreadable != nil {
		return &Recording{Path: path}, nil //nolint:nilerr // Read reports it.
	}
	if notARecording(f) != "" {
		return nil, nil
	}
	best, strength := recognise(f)
	switch err := refusal(f, best, strength); {
	case strength == format.Companion, strength == format.NoMatch && (f.Size == 0 || slices.Contains(notData, f.Ext)):
		return nil, nil
	case err != nil:
		return nil, err
	case strength == format.Possible || strength == format.Unlikely:
		return nil, fmt.Errorf("%s does not look like a recording of the timecode; name the file itself to try", path)
	}
	return &Recording{Path: path, Format: best.Name}, nil
}

func onlyRecording(folder string) (string, error) {
	found, passed, err := Survey(folder)
	switch {
	case err != nil:
		return "", err
	case len(found) == 0 && len(passed) > 0:
		return "", fmt.Errorf("%s holds no recording that rigclock recognises, and %d other files of data: %s", folder, len(passed), passed[0].Reason)
	case len(found) == 0:
		return "", fmt.Errorf("%s holds no recording that rigclock recognises; name the file itself", folder)
	case len(found) > 1:
		return "", &SeveralError{Folder: folder, Recordings: found}
	}
	return found[0].Path, nil
}

// outputSuffixes end the names of the files that rigclock writes.
var outputSuffixes = []string{".npz", ".frames.csv", ".events.csv", ".losses.csv", ".latency.csv", ".analysis.csv", ".html"}

// notARecording says what a file is if rigclock or its daemon wrote it, and "" otherwise.
func notARecording(f format.File) string {
	name := strings.ToLower(filepath.Base(f.Path))
	for _, suffix := range outputSuffixes {
		// A rig may well call its own log "mouse.events.csv". Ours carry the input's
		// whole name, extension and all, or a time that rigclock worked out.
		if stem, ok := strings.CutSuffix(name, suffix); ok && (f.Ext != ".csv" || filepath.Ext(stem) != "") {
			return "an output of rigclock or of another program"
		}
	}
	header, _, _ := bytes.Cut(bytes.ToLower(f.Head), []byte("\n"))
	has := func(word string) bool { return bytes.Contains(header, []byte(word)) }
	switch {
	case strings.HasPrefix(name, "irig_output_timestamps"), has("encoded") && has("sending") && has("start"):
		return "the sender's frame log"
	case has("unix_timestamp") && has("samples_since_last"), has("unix_time") && has("datetime"):
		return "an output of rigclock"
	}
	return ""
}
