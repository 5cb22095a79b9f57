package gpio

import "testing"

func TestPPS(t *testing.T) {
	pi4 := pi4.with(files{"dt/soc/gpio@7e200000/phandle": cells(7)})
	pi5 := pi5.with(files{"dt/axi/rp1/gpio@d0000/phandle": cells(8)})
	input := func(name string, gpios ...uint32) files {
		return files{"dt/" + name + "/compatible": "pps-gpio\x00", "dt/" + name + "/gpios": cells(gpios...)}
	}
	for name, tt := range map[string]struct {
		machine files
		pin     int
		falling bool
		problem string
	}{
		"pps-gpio":          {machine: pi4.with(input("pps@12", 7, 18, 0)), pin: 18},
		"falling":           {machine: pi4.with(input("pps@4", 7, 4, 0)).with(files{"dt/pps@4/assert-falling-edge": ""}), pin: 4, falling: true},
		"active low":        {machine: pi4.with(input("pps@4", 7, 4, 1)), pin: 4},
		"pps-rp1 with echo": {machine: pi5.with(input("pps@", 8, 18, 0)).with(files{"dt/pps@/echo-gpios": cells(8, 17, 0)}), pin: 18},
		"both overlays":     {machine: pi5.with(input("pps@", 8, 18, 0)).with(input("pps@12", 8, 18, 0)), pin: 18},
		"one is disabled":   {machine: pi4.with(input("pps@12", 7, 18, 0)).with(input("pps@4", 7, 4, 0)).with(files{"dt/pps@4/status": "disabled\x00"}), pin: 18},
		"two pins":          {machine: pi4.with(input("pps@12", 7, 18, 0)).with(input("pps@4", 7, 4, 0)), problem: "GPIO4 and GPIO18"},
		"on an expander":    {machine: pi4.with(input("pps@4", 9, 4, 0)), problem: "no PPS input"},
		"off the header":    {machine: pi4.with(input("pps@28", 7, 40, 0)), problem: "no PPS input"},
		"none":              {machine: pi4, problem: "no PPS input"},
	} {
		pin, falling, err := tt.machine.board(t).PPS()
		if tt.problem != "" {
			wantError(t, err, tt.problem)
		} else if pin != tt.pin || falling != tt.falling || err != nil {
			t.Errorf("%s: got GPIO%d, falling %v, %v", name, pin, falling, err)
		}
	}
}

func TestPPSAssertFile(t *testing.T) {
	others := pi5.with(files{"sys/class/pps/pps0/name": "ptp0\n", "sys/class/pps/pps1/name": "ttyAMA0\n"})
	if got := others.board(t).PPSAssertFile(); got != "" {
		t.Errorf("without a pulse on a pin, got %s", got)
	}
	b := others.with(files{"sys/class/pps/pps2/name": "pps@12.-1\n"}).board(t)
	if got := b.PPSAssertFile(); got != b.path("/sys/class/pps/pps2/assert") {
		t.Errorf("got %q", got)
	}
}
