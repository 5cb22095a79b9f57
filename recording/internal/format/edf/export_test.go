package edf

import (
	"context"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/format/sampled"
)

// Describe returns a file's signals of one rate, which is the fastest but so many.
func Describe(ctx context.Context, path string, slower int) (sampled.File, []string, error) {
	f, err := open(ctx, path)
	if err != nil {
		return sampled.File{}, nil, err
	}
	rows := f.sizes()[slower]
	var others []string
	same := slices.DeleteFunc(slices.Clone(f.signals), func(s signal) bool {
		if s.rows != rows && !s.annotations {
			others = append(others, s.Name)
		}
		return s.rows != rows || s.annotations
	})
	return f.atRate(same, rows), others, nil
}
