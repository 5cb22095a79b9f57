package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

type fault struct {
	line    int
	message string
}

// file collects the faults of one config file.
type file struct {
	path    string
	lines   map[string]int
	setters map[string]setter
	lists   map[string]list
	given   map[string]bool
	faults  []fault
}

// line returns where a key is set, or 0. A key of an inline table has its section's line.
func (f *file) line(key string) int {
	if line, ok := f.lines[key]; ok {
		return line
	}
	section, _, _ := strings.Cut(key, ".")
	list, _, _ := strings.Cut(section, "[")
	return cmp.Or(f.lines[section], f.lines[list])
}

func (f *file) fail(line int, format string, args ...any) {
	f.faults = append(f.faults, fault{line, hideSecrets(fmt.Sprintf(format, args...))})
}

func (f *file) err() error {
	slices.SortStableFunc(f.faults, func(a, b fault) int { return a.line - b.line })
	var errs []error
	for _, fault := range f.faults {
		errs = append(errs, fmt.Errorf("%s:%d: %s", f.path, fault.line, fault.message))
	}
	return errors.Join(errs...)
}

func (f *file) apply(section string, table map[string]any) {
	for _, name := range slices.Sorted(maps.Keys(table)) {
		key, value := join(section, name), table[name]
		inner, isTable := value.(map[string]any)
		switch set := f.setters[key]; {
		case f.lists[key] != nil:
			f.applyList(key, value)
		case set != nil:
			f.given[key] = true
			if err := set(value); err != nil {
				f.fail(f.line(key), "%s is %s, but must be %v", key, show(value), err)
			}
		case isTable && len(f.keysIn(key)) > 0:
			f.apply(key, inner)
		case isTable:
			f.fail(f.line(key), "unknown section [%s]; the sections are %s", key, strings.Join(f.sections(), ", "))
		default:
			f.fail(f.line(key), "unknown key %q; %s", key, f.advice(section, name))
		}
	}
}

func (f *file) applyList(key string, value any) {
	entries, ok := value.([]any)
	if !ok {
		f.fail(f.line(key), "there can be several of %s, so each begins with [[%s]], in double brackets", key, key)
	}
	for i, setters := range f.lists[key](len(entries)) {
		section := entry(key, i)
		for name, set := range setters {
			f.setters[join(section, name)] = set
		}
		table, _ := entries[i].(map[string]any)
		f.apply(section, table)
	}
}

func show(value any) string {
	if s, ok := value.(string); ok {
		return fmt.Sprintf("%.80q", s)
	}
	return fmt.Sprint(value)
}

func (f *file) advice(section, name string) string {
	var homes []string
	for _, other := range f.sections() {
		if f.setters[join(other, name)] != nil {
			homes = append(homes, "["+other+"]")
		}
	}
	switch {
	case len(homes) > 0:
		return "it belongs under " + strings.Join(homes, " or ")
	case section == "":
		return "every key belongs under one of the sections " + strings.Join(f.sections(), ", ")
	default:
		return fmt.Sprintf("[%s] has %s", section, strings.Join(f.keysIn(section), ", "))
	}
}

func (f *file) keysIn(section string) []string {
	var names []string
	for _, key := range slices.Sorted(maps.Keys(f.setters)) {
		if name, ok := strings.CutPrefix(key, section+"."); ok {
			names = append(names, name)
		}
	}
	return names
}

func (f *file) sections() []string {
	var names []string
	for _, key := range slices.Sorted(maps.Keys(f.setters)) {
		section, _, _ := strings.Cut(key, ".")
		if !strings.Contains(section, "[") {
			names = append(names, section)
		}
	}
	return append(slices.Compact(names), slices.Sorted(maps.Keys(f.lists))...)
}
