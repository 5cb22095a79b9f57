package gpio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// node is a node of the device tree as the kernel shows it: a folder with a file
// for each property. A property that cannot be read counts as absent.
type node string

func findTree(root string) (node, error) {
	for _, place := range []string{"sys/firmware/devicetree/base", "proc/device-tree"} {
		dir, err := resolve(filepath.Join(root, place))
		if err == nil {
			_, err = os.ReadFile(filepath.Join(dir, "compatible"))
		}
		if err == nil {
			return node(dir), nil
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return "", fmt.Errorf("cannot read the device tree: %w", err)
		}
	}
	return "", ErrNoBoard
}

func (n node) property(name string) []byte {
	value, _ := os.ReadFile(filepath.Join(string(n), name))
	return value
}

func (n node) strings(name string) []string {
	return strings.FieldsFunc(string(n.property(name)), func(r rune) bool { return r == 0 })
}

func (n node) cells(name string) []uint32 {
	var cells []uint32
	for value := n.property(name); len(value) >= 4; value = value[4:] {
		cells = append(cells, binary.BigEndian.Uint32(value))
	}
	return cells
}

// has is for a flag, which is a property without a value.
func (n node) has(name string) bool {
	_, err := os.Stat(filepath.Join(string(n), name))
	return err == nil
}

func (n node) enabled() bool {
	status := n.strings("status")
	return len(status) == 0 || status[0] == "okay" || status[0] == "ok"
}

func (n node) compatible(with ...string) bool {
	return slices.ContainsFunc(n.strings("compatible"), func(name string) bool { return slices.Contains(with, name) })
}

// walk returns n and the nodes below it, without those that are disabled.
func (n node) walk() []node {
	if !n.enabled() {
		return nil
	}
	nodes := []node{n}
	entries, _ := os.ReadDir(string(n))
	for _, entry := range entries {
		if entry.IsDir() {
			nodes = append(nodes, node(filepath.Join(string(n), entry.Name())).walk()...)
		}
	}
	return nodes
}

// names lists a folder, and is empty if the folder cannot be read.
func names(dir string) []string {
	entries, _ := os.ReadDir(dir)
	list := make([]string, len(entries))
	for i, entry := range entries {
		list[i] = entry.Name()
	}
	return list
}

// resolve gives a file the one name under which it can be compared with others.
func resolve(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}
