package daemon

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/gpio"
)

func wireVirtual(t *testing.T, text string, o Options) (*wiring, error) {
	t.Helper()
	c, err := config.Parse("c", []byte(text), boardDefaults(gpio.Board{}))
	if err != nil {
		t.Fatal(err)
	}
	o.Virtual = "rig.vcd"
	return wire(c, gpio.Board{}, o)
}

func TestEveryRateHasADefaultWidthThatCanBeKept(t *testing.T) {
	for _, harp := range []string{"", `harp.layout = "split"`, `harp.driver = "gpio"`, `harp.driver = "off"`} {
		for rate := 1; rate <= 500; rate++ {
			w, err := wireVirtual(t, fmt.Sprintf("%s\noutput = [{name = 'a', pin = 5, signal = 'pulses', rate_hz = %d}]", harp, rate), Options{})
			if err != nil {
				t.Fatalf("%d Hz with %q: %v", rate, harp, err)
			}
			half := min(time.Second/time.Duration(rate)/2, 100*time.Millisecond)
			if width := w.job.Loop.Outputs[0].Width; width > half || width < 127*time.Microsecond || width != half && rate < 268 {
				t.Errorf("%d Hz with %q has a width of %v", rate, harp, width)
			}
		}
	}
}

func TestAnOutputMayBeCalledPPS(t *testing.T) {
	const text = "output = [{name = 'pps', pin = 5, signal = 'pulses', rate_hz = 1}]"
	if _, err := wireVirtual(t, text, Options{}); err != nil {
		t.Error(err)
	}
	if _, err := wireVirtual(t, text, Options{VirtualPPS: new(time.Microsecond)}); err == nil || !strings.Contains(err.Error(), "another name") {
		t.Errorf("beside the virtual receiver's wire: %v", err)
	}
}
