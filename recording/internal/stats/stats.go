// Package stats has the order statistics that finding and fitting edges share.
package stats

import "slices"

// Median returns the middle value, the upper of two, or 0 if there is none.
func Median(values []float64) float64 { return Quantile(values, 0.5) }

// Quantile returns the value that the given share of values lies under, or 0 if there is none.
func Quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[min(int(share*float64(len(values))), len(values)-1)]
}
