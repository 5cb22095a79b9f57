package observer

import "github.com/rigclock/rigclock/daemon/status"

// SetInputs notes the state of the inputs, and keeps the slice.
func (o *Observer) SetInputs(inputs []status.Input) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.inputs = inputs
}
