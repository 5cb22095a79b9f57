package status

// Input is an [[input]] of the config. Its counts are of edges, since the daemon started.
type Input struct {
	Name     string `json:"name"`
	Where    string `json:"where"`
	Watching bool   `json:"watching"`
	Logged   uint64 `json:"logged"` // includes Unclear
	// Unclear counts edges that came too close together for the kernel to tell their direction.
	Unclear uint64 `json:"unclear"`
	Lost    uint64 `json:"lost"`
	// CorrectionMicros is added to the kernel's stamps. It is nil if it has not been measured.
	CorrectionMicros *float64 `json:"correction_us"`
}
