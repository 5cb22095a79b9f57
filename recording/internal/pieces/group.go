package pieces

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

// Group sorts files into runs, each in its own order. A file that is no piece is a
// run of one. The runs are in the order in which paths first names them.
func Group(paths []string, opts format.Options) (runs [][]string) {
	type key struct{ folder, ext, run string }
	index, number := map[key]int{}, map[string]int64{}
	for _, path := range paths {
		m := reader.Member(path, opts)
		k := key{filepath.Dir(path), strings.ToLower(filepath.Ext(path)), m.Run}
		if _, known := index[k]; !known || m.Run == "" {
			index[k], runs = len(runs), append(runs, nil)
		}
		runs[index[k]], number[path] = append(runs[index[k]], path), m.Number
	}
	for _, run := range runs {
		slices.SortStableFunc(run, func(a, b string) int { return cmp.Compare(number[a], number[b]) })
	}
	return runs
}

// Around returns the run that a file is a piece of. It holds path as given.
func Around(path string, opts format.Options) []string {
	if reader.Member(path, opts).Run == "" {
		return []string{path}
	}
	folder, name := filepath.Split(path)
	// A folder that cannot be listed shows no other piece.
	entries, _ := os.ReadDir(cmp.Or(folder, "."))
	self, _ := os.Stat(path)
	paths := []string{path}
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), ".") || !strings.EqualFold(filepath.Ext(e.Name()), filepath.Ext(name)) {
			continue
		}
		// On a disk that ignores case, the file itself may be listed in another.
		if info, err := os.Stat(folder + e.Name()); err == nil && !os.SameFile(info, self) {
			paths = append(paths, folder+e.Name())
		}
	}
	return Group(paths, opts)[0]
}
