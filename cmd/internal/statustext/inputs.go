package statustext

import (
	"fmt"
	"io"

	"github.com/rigclock/rigclock/daemon/status"
)

func printInputs(w io.Writer, inputs []status.Input) {
	for _, in := range inputs {
		state, delay := "watching", "the interrupt's delay is not measured"
		if !in.Watching {
			state = "not " + state
		}
		if in.CorrectionMicros != nil {
			delay = fmt.Sprintf("stamps corrected by %+.1f µs", *in.CorrectionMicros)
		}
		fmt.Fprintf(w, "%s\t%s %s; %s\n", in.Name, state, in.Where, delay)
		fmt.Fprintf(w, "\t%d edges logged, %d lost, %d unclear\n", in.Logged, in.Lost, in.Unclear)
	}
}
