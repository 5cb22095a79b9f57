package harplog

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// logName matches Bonsai's <Device>_<address>.bin, and the hour that Aeon adds to each chunk.
var logName = regexp.MustCompile(`(?i)^(.*)_(\d{1,3})(_\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d(?:Z)?)?\.bin$`)

// series returns a name that the chunks of one log share.
func series(name string) string {
	if m := logName.FindStringSubmatch(name); m != nil && m[3] != "" {
		return m[1] + "_" + m[2]
	}
	return ""
}

// logsIn returns the logs in a folder by device, register and hour; of any other name, the name.
func logsIn(name string) ([]string, error) {
	if info, err := os.Stat(name); err != nil || !info.IsDir() {
		return []string{name}, nil //nolint:nilerr // reading the log reports it
	}
	entries, err := os.ReadDir(name)
	if err != nil {
		return nil, errors.Unwrap(err) // the caller names the folder
	}
	var names []string
	for _, entry := range entries {
		// macOS leaves a ._ file beside each file on a foreign disk.
		if !entry.IsDir() && strings.EqualFold(filepath.Ext(entry.Name()), ".bin") && !strings.HasPrefix(entry.Name(), "._") {
			names = append(names, filepath.Join(name, entry.Name()))
		}
	}
	if len(names) == 0 {
		return nil, errors.New("the folder has no .bin file; name the device's own folder, such as Behavior.harp")
	}
	slices.SortStableFunc(names, func(a, b string) int {
		deviceA, addressA := splitName(a)
		deviceB, addressB := splitName(b)
		return cmp.Or(cmp.Compare(deviceA, deviceB), cmp.Compare(addressA, addressB))
	})
	return names, nil
}

func splitName(name string) (device string, address int) {
	m := logName.FindStringSubmatch(name)
	if m == nil {
		return name, 0
	}
	address, _ = strconv.Atoi(m[2])
	return m[1], address
}
