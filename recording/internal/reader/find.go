package reader

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/format"
)

// Find lists every recording below a folder once, in lexical order. It leaves out
// hidden files and folders, rigclock's own outputs and logs, and files that only
// describe another. It follows links to files, but not links to folders.
func Find(folder string) ([]Recording, error) {
	var found []Recording
	// The separator makes the walk enter a folder that is itself a link.
	root := filepath.Clean(folder) + string(filepath.Separator)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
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
			if r, ok := asRecording(path); ok {
				found = append(found, r)
			}
		}
		return nil
	})
	return found, err
}

// hidden covers the "._x.bin" files of macOS and the system folders of a Windows drive.
func hidden(name string) bool {
	return strings.HasPrefix(name, ".") || name == "$RECYCLE.BIN" || name == "System Volume Information" || name == "lost+found"
}

func asRecording(path string) (Recording, bool) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return Recording{}, false
	}
	f, err := format.Inspect(path)
	if err != nil {
		return Recording{Path: path}, true
	}
	if notARecording(f) != "" {
		return Recording{}, false
	}
	best, strength := recognise(f)
	return Recording{Path: path, Format: best.Name}, strength > format.Possible && strength != format.Companion
}

func onlyRecording(folder string) (string, error) {
	found, err := Find(folder)
	switch {
	case err != nil:
		return "", err
	case len(found) == 0:
		return "", fmt.Errorf("%s holds no recording that rigclock recognises; name the file itself", folder)
	case len(found) > 1:
		return "", &SeveralError{Folder: folder, Recordings: found}
	}
	return found[0].Path, nil
}

// outputSuffixes end the names of the files that rigclock writes.
var outputSuffixes = []string{".npz", ".frames.csv", ".events.csv", ".latency.csv", ".analysis.csv", ".html"}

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
	case strings.HasPrefix(name, "irig_output_timestamps"), has("encoded_time") && has("sending_start"):
		return "the sender's frame log"
	case has("unix_timestamp") && has("samples_since_last"), has("unix_time") && has("datetime"):
		return "an output of rigclock"
	}
	return ""
}
