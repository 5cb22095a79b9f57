package daemon

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	periph "periph.io/x/conn/v3/gpio"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/daemon/internal/timing"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
	"github.com/rigclock/rigclock/gpio"
	"github.com/rigclock/rigclock/link/spinnaker"
)

// wiring is the configuration resolved against the board: which signal leaves where.
type wiring struct {
	config config.Config
	board  gpio.Board
	job    timing.Job

	irigWhere, harpWhere string // empty for an output that is off
	uart                 string // the Harp clock's serial port, if it has one
	outputsWhere         []string
	warnings             []string

	ppsWhere, ppsWhy string // where the receiver's pulse is, or why it cannot be watched
	ppsFile          string // with the kernel's stamp of it
}

// resolve reads the configuration and looks at the board. It touches nothing.
func resolve(o Options) (*wiring, error) {
	var board gpio.Board
	var machine config.Machine
	var err error
	if o.Virtual != "" {
		// The installed config is left unread: it may name ports that real rigs listen to.
		if o.LogDir == "" {
			o.LogDir = filepath.Dir(o.Virtual)
		}
		machine = config.Machine{WhenUnsynced: config.Send, HighestPin: highestHeaderPin, Socket: virtualSocket(o)}
	} else {
		o.ConfigFile = findConfig(o.ConfigFile)
		if board, err = gpio.Detect("/"); errors.Is(err, gpio.ErrNoBoard) {
			_, configErr := Inspect(o.ConfigFile)
			return nil, errors.Join(configErr, fmt.Errorf("%w; to try rigclockd without pins, run: rigclockd --virtual rig.vcd", err))
		} else if err != nil {
			return nil, err
		}
		machine = boardDefaults(board)
	}

	c, err := loadConfig(o.ConfigFile, machine)
	if err != nil {
		return nil, err
	}
	if o.LogDir != "" {
		c.Log.Dir = o.LogDir
	}
	if o.EdgeLog != "" {
		c.Log.EdgeLog = o.EdgeLog
	}
	return wire(c, board, o)
}

// Check says why the daemon would refuse a config file, or DefaultConfig if the path is empty, and else what it would
// warn of. It touches no pin. On a machine without pins it checks for a Pi with a UART, as the virtual back end has.
func Check(configPath string) (warnings []string, err error) {
	o := Options{ConfigFile: findConfig(configPath)}
	if _, err := gpio.Detect("/"); err != nil {
		o.Virtual = os.DevNull
	}
	w, err := resolve(o)
	if err != nil {
		return nil, err
	}
	if warning := spinnaker.KeyWarning(w.config.SpiNNaker.Key); warning != "" {
		return append(w.warnings, "spinnaker.key: "+warning), nil
	}
	return w.warnings, nil
}

// virtualSocket keeps a virtual run from answering in the service's place, unless it is the service.
func virtualSocket(o Options) string {
	if dir, _, _ := strings.Cut(os.Getenv("RUNTIME_DIRECTORY"), ":"); dir != "" {
		return filepath.Join(dir, "status.sock")
	}
	return filepath.Join(o.LogDir, filepath.Base(o.Virtual)+".sock")
}

func wire(c config.Config, board gpio.Board, o Options) (*wiring, error) {
	w := &wiring{config: c, board: board}
	w.job = timing.Job{
		Virtual: o.Virtual != "", ReadBack: c.Timing.ReadBack, Chip: c.GPIO.Chip, LogDir: c.Log.Dir,
		Priority: c.Timing.Priority, CPU: c.Timing.CPU, HoldCPULatency: c.Timing.HoldCPULatency,
		Loop: loop.Config{
			Schedule: schedule.Schedule{
				Lead: c.Timing.LeadOffset, HarpLead: c.Timing.LeadOffset + c.Harp.ExtraLead, Epoch: c.Harp.Epoch,
			},
			Follow: c.Timing.LeadAuto, HarpMaxLateness: c.Harp.MaxLateness, HarpExtraLead: c.Harp.ExtraLead,
			SpinMin: c.Timing.SpinMin, SpinMax: c.Timing.SpinMax, SpinBudget: loop.SpinBudget,
		},
	}
	if o.VirtualPPS != nil {
		w.job.Receiver = &virtual.Receiver{Early: *o.VirtualPPS, Rough: o.RoughPPS}
	}

	var where []string
	if c.IRIG.Pin != config.Off {
		w.job.Loop.IRIGLine = w.claim(gpio.Line{Name: "IRIG-H", Pin: c.IRIG.Pin})
		where = append(where, fmt.Sprintf("GPIO%d", c.IRIG.Pin))
	}
	if c.IRIG.InvertedPin != config.Off {
		w.job.Loop.InvertedLine = w.claim(gpio.Line{Name: "inverted IRIG-H", Pin: c.IRIG.InvertedPin, Idle: periph.High})
		where = append(where, fmt.Sprintf("GPIO%d (inverted)", c.IRIG.InvertedPin))
	}
	w.irigWhere = strings.Join(where, " and ")
	w.wirePulse()
	if err := w.wireHarp(); err != nil {
		return nil, err
	}
	if err := w.wireOutputs(); err != nil {
		return nil, err
	}
	if len(w.job.Lines) > loop.MostLines {
		return nil, fmt.Errorf("the config drives %d pins, and at most %d can be driven together", len(w.job.Lines), loop.MostLines)
	}
	return w, w.job.Loop.Check()
}

func (w *wiring) wireOutputs() error {
	for _, o := range w.config.Outputs {
		if w.job.Receiver != nil && o.Name == receiverWire {
			return fmt.Errorf("with --virtual-pps the VCD's wire %q is the receiver's; give the output another name", o.Name)
		}
		spec := schedule.Spec{Kind: o.Signal, Epoch: w.config.Harp.Epoch, RateHz: o.RateHz, Width: o.Width}
		line := w.claim(gpio.Line{Name: o.Name, Pin: o.Pin, Idle: periph.Level(spec.Signal().Rule().IdleHigh)})
		output := loop.Output{Name: o.Name, Spec: spec, Line: line}
		if o.WidthAuto {
			output.Width = w.job.Loop.FittingWidth(output)
		}
		w.job.Loop.Outputs = append(w.job.Loop.Outputs, output)
		w.outputsWhere = append(w.outputsWhere, fmt.Sprintf("GPIO%d", o.Pin))
	}
	return nil
}

func (w *wiring) claim(line gpio.Line) (mask uint32) {
	w.job.Lines = append(w.job.Lines, line)
	return 1 << (len(w.job.Lines) - 1)
}

func (w *wiring) wireHarp() error {
	h, board := w.config.Harp, w.board
	pinUART, hasUART := "", w.job.Virtual
	if !w.job.Virtual {
		pinUART, hasUART = board.UARTOn(h.Pin)
	}
	switch {
	case h.Driver == config.DriverOff:
	case h.Device != "":
		w.job.Loop.HarpUART, w.uart, w.harpWhere = true, h.Device, h.Device
	case h.Driver != config.DriverGPIO && hasUART:
		w.job.Loop.HarpUART, w.job.VirtualUART, w.uart = true, w.job.Virtual, pinUART
		w.harpWhere = fmt.Sprintf("GPIO%d (%s)", h.Pin, strings.TrimSpace("UART "+pinUART))
	case h.Driver == config.DriverUART:
		return fmt.Errorf(`harp.driver is "uart", but GPIO%d has no UART; %s`, h.Pin, uartAdvice(board))
	case h.Layout == config.LayoutSplit:
		return fmt.Errorf(`harp.layout is "split", which needs a UART, but the Harp clock would be bit-banged on GPIO%d; %s`, h.Pin, uartAdvice(board))
	default:
		w.job.Loop.HarpLine = w.claim(gpio.Line{Name: "Harp", Pin: h.Pin, Idle: periph.High})
		w.job.MustBitBang = h.Driver == config.DriverGPIO
		w.harpWhere = fmt.Sprintf("GPIO%d (bit-banged)", h.Pin)
		if h.Driver == config.DriverAuto {
			w.warnings = append(w.warnings, fmt.Sprintf(
				"GPIO%d has no UART, so the Harp clock is bit-banged, and an interrupt can disturb a packet; %s", h.Pin, uartAdvice(board)))
		}
	}
	w.job.Loop.HarpSplit = w.job.Loop.HarpUART && h.Layout == config.LayoutSplit
	if w.uart != "" && !w.job.Virtual {
		if pin, ok := board.TXPin(w.uart); ok {
			w.job.Inputs = append(w.job.Inputs, timing.Input{Line: loop.TXLine, Pin: pin})
		}
	}
	return nil
}

// backend names what drives the pins, given whether the timing process could map the registers.
func (w *wiring) backend(mapped bool) string {
	switch {
	case w.job.Virtual:
		return "virtual"
	case mapped:
		return fmt.Sprintf("%v on %s", w.board.Chip, w.board.Model)
	default:
		return fmt.Sprintf("%v on %s", gpio.Other, w.board.Model)
	}
}

func uartAdvice(board gpio.Board) string {
	if overlay := board.UARTOverlay(); overlay != "" {
		return fmt.Sprintf("`sudo rigclock setup` enables one on GPIO12 (dtoverlay=%s in config.txt, then a reboot)", overlay)
	}
	return "this board has none on GPIO12, but harp.device can name another serial port"
}
