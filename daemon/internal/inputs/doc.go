// Package inputs logs the edges on input pins in UTC.
//
// The kernel stamps each edge in its interrupt and queues it. This package collects the queues
// forty times a second in the supervisor, so it shares nothing with the timing thread. An edge that
// cannot be kept is counted, and a row of the log says between which times it came.
package inputs
