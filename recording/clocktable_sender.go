package recording

// Stated reports whether any status bit was set. A sender that has none, and one
// with a healthy GPS clock, both leave them all at 0, which therefore says nothing.
func (s SenderStatus) Stated() bool { return s != SenderStatus{Stratum: 1, DispersionUnderMs: 0.25} }
