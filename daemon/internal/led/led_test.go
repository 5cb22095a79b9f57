package led

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
)

func TestShowAndRestore(t *testing.T) {
	for triggers, restored := range map[string]string{"none timer [mmc0] heartbeat\n": "mmc0 0", "[none] timer\n": "none 255"} {
		dir := filepath.Join(t.TempDir(), "led0")
		if err := os.Mkdir(dir, 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.CopyFS(dir, fstest.MapFS{"trigger": {Data: []byte(triggers)}, "brightness": {Data: []byte("255\n")}}); err != nil {
			t.Fatal(err)
		}
		expect := func(err error, want string) {
			t.Helper()
			trigger, _ := os.ReadFile(filepath.Join(dir, "trigger"))
			brightness, _ := os.ReadFile(filepath.Join(dir, "brightness"))
			if got := string(trigger) + " " + string(brightness); err != nil || got != want {
				t.Errorf("got %q, %v; want %q", got, err, want)
			}
		}
		l := Find(filepath.Dir(dir))
		expect(l.Show(true), "none 1")
		expect(l.Show(false), "timer 1")
		expect(l.Restore(), restored)
	}
}

// The lines are those of Raspberry Pi's own device trees.
func TestSolidIsLit(t *testing.T) {
	for name, tt := range map[string]struct{ chip, line, want string }{
		"Pi 5":                  {"bcm2712", "\x09\x00\x00\x00\x01", "0"},
		"Pi 5, activelow=off":   {"bcm2712", "\x09\x00\x00\x00\x00", "1"},
		"Pi 4":                  {"bcm2711", "\x2a\x00\x00\x00\x00", "1"},
		"Pi 3, an LED on GPIO9": {"bcm2837", "\x09\x00\x00\x00\x01", "1"},
	} {
		sys := t.TempDir()
		if err := os.CopyFS(sys, fstest.MapFS{
			"tree/compatible":         {Data: []byte("brcm," + tt.chip + "\x00")},
			"tree/leds/led-act/gpios": {Data: []byte("\x00\x00\x00\x0d\x00\x00\x00" + tt.line)},
			"ACT/trigger":             {Data: []byte("none [mmc0]\n")},
			"ACT/device/of_node":      {Data: []byte("../../tree/leds"), Mode: os.ModeSymlink},
		}); err != nil {
			t.Fatal(err)
		}
		err := Find(sys).Show(true)
		if got, _ := os.ReadFile(filepath.Join(sys, "ACT/brightness")); err != nil || string(got) != tt.want {
			t.Errorf("%s: brightness %q (%v), want %s", name, got, err, tt.want)
		}
	}
}

func TestNoLED(t *testing.T) {
	if l := Find(t.TempDir()); l != (LED{}) || l.Show(true) != nil || l.Restore() != nil {
		t.Errorf("got %+v, or an error", l)
	}
}
