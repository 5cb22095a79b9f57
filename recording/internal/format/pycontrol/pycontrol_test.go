package pycontrol_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

var code = pulsetest.IRIG(70, 3.217, 1.0001)

func session() string {
	text := "I Experiment name  : run_task\nI Task name : poke\nI Subject ID : m1\nI Start date : 2026/01/15 14:30:44\n\n" +
		`S {"wait": 1, "r\u00e9ponse": 2}` + "\n\n" + `E {"sync_up": 3, "sync_down": 4, "lick": 12}` + "\n\n" +
		"V 0 volume 2.5\nD 0 1\nD 1500 12\nP 1500 trial 1, left\nD 1501 2\n"
	for _, p := range code {
		text += fmt.Sprintf("D %.0f 3\nD %.0f 4\n", 1000*p.On, 1000*p.Off)
	}
	return text
}

func TestSession(t *testing.T) {
	const events = "variable: volume 2.5@0;wait@0;lick@1.5;print: trial 1, left@1.5;réponse@1.501;"
	for name, c := range map[string]struct{ text, more, warning string }{
		"plain":          {text: session() + "V -1 volume 3\n"},
		"Python dicts":   {text: strings.NewReplacer(`"`, "'", `\u00e9`, "é", "\n", "\r\n").Replace(session())},
		"no line end":    {text: session() + "D 80000 12", more: "lick@80;"},
		"cut off":        {text: session() + "D 80000 1", warning: "may be cut off"},
		"crashed":        {text: session() + "\n! Traceback\n! NameError\n", warning: "line 156: the task stopped with an error"},
		"an unknown one": {text: session() + "D 80000 77\n", more: "77@80;"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := reader.Read(t.Context(), pulsetest.File(t, "m1-2026-01-15-143044.txt", c.text), reader.Options{})
			if err != nil {
				t.Fatal(err)
			}
			pulsetest.Compare(t, got.Pulses, code, 0.00051)
			list := ""
			for e := range got.AllEvents() {
				list += fmt.Sprint(e.Name, "@", e.Position, ";")
			}
			warnings := strings.Join(got.Warnings, "\n")
			if list != events+c.more || got.Axis.TickSeconds != 0.001 || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
				t.Errorf("got %s; %q", list, warnings)
			}
		})
	}
	_, err := reader.Read(t.Context(), pulsetest.File(t, "m1.txt", strings.Replace(session(), "D 1501", "D 15O1", 1)), reader.Options{})
	if want := `line 14: "15O1 2" is not a time`; !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestTheTableOfVersion2(t *testing.T) {
	text := "time\ttype\tsubtype\tcontent\n0.000\tinfo\ttask_name\tpoke\n0.000\tinfo\tstart_time\t2026-01-15T14:30:44.123\n" +
		"0.000\tvariable\trun_start\t{\"volume\": 2.5}\n0.000\tstate\t\twait\n1.500\tevent\tinput\tlick\n"
	for _, p := range code {
		text += fmt.Sprintf("%.3f\tevent\tinput\tsync_up\n%.3f\tevent\tinput\tsync_down\n", p.On, p.Off)
	}
	got, err := reader.Read(t.Context(), pulsetest.File(t, "m1.tsv", text), reader.Options{})
	if err != nil {
		t.Fatal(err)
	}
	pulsetest.Compare(t, got.Pulses, code, 0.00051)
}
