//go:build integration && linux

package emulated

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// hostLimit only ends a hang. A boot takes seconds.
const hostLimit = 10 * time.Minute

const kernelOptions = "iomem=relaxed loglevel=3 nokaslr mitigations=off audit=0 rigclock_emulated"

var (
	binaries string // a folder for the programs, shared by all tests
	builds   sync.Map
)

func TestMain(m *testing.M) {
	var err error
	if binaries, err = os.MkdirTemp("", "emulated"); err != nil {
		log.Fatal(err)
	}
	m.Run()
	if err := os.RemoveAll(binaries); err != nil {
		log.Fatal(err)
	}
}

// build cross-compiles a program once for all tests.
func build(t *testing.T, pkg, arch string) string {
	t.Helper()
	out := filepath.Join(binaries, path.Base(pkg)+"-"+arch)
	once, _ := builds.LoadOrStore(out, sync.OnceValue(func() error {
		cmd := exec.Command("go", "build", "-tags", "integration", "-ldflags", "-s -w", "-o", out, pkg)
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+arch, "GOARM=6")
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w\n%s", cmd, err, output)
		}
		return nil
	}))
	must(t, once.(func() error)())
	return out
}

// fetched returns the path of a file that .ci/setup unpacked.
func fetched(t *testing.T, name string) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	must(t, err)
	file := filepath.Join(cache, "rigclock", "emulated-pi-6.12", name)
	if _, err := os.Stat(file); err != nil {
		t.Fatalf("%v: run .ci/setup", err)
	}
	return file
}

// machine is an emulated Pi and what it is to do.
type machine struct {
	tree   string // device tree source that amends the Pi 3's
	virt   bool   // QEMU's virt board in the Pi's place, without a trace
	armv6  bool   // run the 32-bit build of the daemon
	config string // /etc/rigclock/rigclock.toml, if not empty
	script string // see testdata/init.sh and guest/main.go
}

// pi3 frees the PL011 from the Bluetooth chip, and gives GPIO18 to the kernel's pps-gpio, as the overlay does.
// The PL011 gets a fixed 48 MHz, because stopping QEMU's own clock freezes the kernel for 100 ms.
const pi3 = `
/ { uart_clock: uart-clock { compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <48000000>; }; };
&{/soc/serial@7e201000} { clocks = <&uart_clock>, <&uart_clock>; /delete-node/ bluetooth; };
/ { pps@12 { compatible = "pps-gpio"; gpios = <&{/soc/gpio@7e200000} 18 0>; }; };
`

// pi4 dresses the same hardware as a Pi 4 with dtoverlay=uart5. QEMU 7 has no Pi 4, but
// the kernel's BCM2711 driver runs, and the two chips differ only in the pull registers.
const pi4 = `
/ { model = "Raspberry Pi 4 Model B"; compatible = "raspberrypi,4-model-b", "brcm,bcm2711"; };
&{/soc/gpio@7e200000} {
	compatible = "brcm,bcm2711-gpio";
	gpio-ranges = <&{/soc/gpio@7e200000} 0 0 58>;
	harp_pins: uart5_pins { brcm,pins = <12 13>; brcm,function = <3>; };
};
&{/soc/serial@7e201000} { pinctrl-0 = <&harp_pins>; };
`

// virt gives line 6 of that board's one GPIO controller to pps-gpio.
const virt = `/ { pps@12 { compatible = "pps-gpio"; gpios = <&{/pl061@9030000} 6 0>; }; };`

// board writes the device tree into dir, and returns QEMU's arguments for it. isolcpus keeps all
// programs on one processor: QEMU runs them in turns, so a busy one would hold up the timing thread
// on another, whatever its priority.
func (m machine) board(t *testing.T, dir string) []string {
	t.Helper()
	tree, more := fetched(t, "bcm2837-rpi-3-b.dtb"), pi3
	args := []string{"-M", "raspi3b", "-append", kernelOptions + " isolcpus=1-3 console=ttyS1 board=pi",
		"-serial", "null", "-serial", "stdio", "-trace", "memory_region_ops_write", "-D", "trace"}
	if m.virt {
		tree, more = "virt.dtb", virt
		args = []string{"-M", "virt", "-cpu", "cortex-a53", "-m", "512", "-nic", "none", "-display", "none"}
		command(t, dir, nil, "qemu-system-aarch64", append(args, "-M", "dumpdtb="+tree)...)
		args = append(args, "-append", kernelOptions+" console=ttyAMA0", "-serial", "stdio")
	}
	source := command(t, dir, nil, "dtc", "-q", "-I", "dtb", tree)
	command(t, dir, append(source, more+m.tree...), "dtc", "-q", "-O", "dtb", "-o", "tree.dtb")
	return args
}

// outcome is what a machine left behind.
type outcome struct {
	*wire
	files  map[string]string // the guest's /out and log folder
	config string
}

// boot runs the machine beside those of other tests, since no guest can feel the host's load.
func (m machine) boot(t *testing.T) outcome {
	t.Helper()
	t.Parallel()
	dir := t.TempDir()
	m.pack(t, dir)

	ctx, cancel := context.WithTimeout(t.Context(), hostLimit)
	defer cancel()
	qemu := exec.CommandContext(ctx, "qemu-system-aarch64", append(m.board(t, dir), "-nic", "none", "-display", "none", "-monitor", "none",
		"-kernel", fetched(t, "kernel"), "-dtb", "tree.dtb", "-initrd", "initramfs", "-icount", "shift=0,sleep=off")...)
	qemu.Dir = dir
	qemu.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	console := &console{done: cancel}
	qemu.Stdout, qemu.Stderr = console, console
	err := qemu.Run()

	if qemu.ProcessState != nil {
		t.Logf("QEMU used %v of processor time", (qemu.ProcessState.UserTime() + qemu.ProcessState.SystemTime()).Round(100*time.Millisecond))
	}
	messages, rest, _ := strings.Cut(console.text.String(), "=== files")
	archive, _, ok := strings.Cut(rest, "=== end")
	if !ok {
		t.Fatalf("the guest did not finish (%v):\n%s", err, messages)
	}
	o := outcome{files: unpack(t, archive), config: m.config}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("console:\n%s", messages)
			for _, name := range slices.Sorted(maps.Keys(o.files)) {
				t.Logf("%s:\n%.4000s", name, o.files[name])
			}
		}
	})
	if status := o.files["script.status"]; status != "0\n" {
		t.Fatalf("the guest's script ended with status %s", status)
	}
	if o.wire = (&wire{t: t}); !m.virt {
		o.wire = readTrace(t, filepath.Join(dir, "trace"))
	}
	return o
}

func (m machine) pack(t *testing.T, dir string) {
	t.Helper()
	arch := "arm64"
	if m.armv6 {
		arch = "arm"
	}
	read := func(name string) []byte {
		content, err := os.ReadFile(name)
		must(t, err)
		return content
	}
	contents := map[string][]byte{
		"init":          read("testdata/init.sh"),
		"script.sh":     []byte(m.script),
		"bin/busybox":   read(fetched(t, "busybox")),
		"pps-gpio.ko":   read(fetched(t, "pps-gpio.ko")),
		"bin/guest":     read(build(t, "./guest", "arm64")),
		"bin/rigclockd": read(build(t, "github.com/rigclock/rigclock/cmd/rigclockd", arch)),
		"proc/.keep":    nil, "sys/.keep": nil, "dev/.keep": nil,
	}
	if m.config != "" {
		contents["etc/rigclock/rigclock.toml"] = []byte(m.config)
	}
	root := filepath.Join(dir, "root")
	for name, content := range contents {
		must(t, os.MkdirAll(filepath.Join(root, path.Dir(name)), 0o755))
		must(t, os.WriteFile(filepath.Join(root, name), content, 0o755))
	}
	var list []byte
	must(t, fs.WalkDir(os.DirFS(root), ".", func(name string, _ fs.DirEntry, err error) error {
		list = fmt.Appendln(list, name)
		return err
	}))
	command(t, root, list, "cpio", "--quiet", "-o", "-H", "newc", "-R", "0:0", "-O", "../initramfs")
}

// console collects the guest's console, and calls done once the guest has said all it will.
type console struct {
	text strings.Builder
	done func()
}

func (c *console) Write(p []byte) (int, error) {
	c.text.Write(p)
	text := c.text.String()
	if tail := text[max(0, len(text)-len(p)-20):]; strings.Contains(tail, "=== end") || strings.Contains(tail, "end Kernel panic") {
		c.done()
	}
	return len(p), nil
}

func unpack(t *testing.T, archive string) map[string]string {
	t.Helper()
	unzipped, err := gzip.NewReader(base64.NewDecoder(base64.StdEncoding, strings.NewReader(archive)))
	must(t, err)
	files := map[string]string{}
	for entries := tar.NewReader(unzipped); ; {
		entry, err := entries.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		must(t, err)
		content, err := io.ReadAll(entries)
		must(t, err)
		if entry.Typeflag == tar.TypeReg {
			files[path.Clean(entry.Name)] = string(content)
		}
	}
}

func command(t *testing.T, dir string, input []byte, name string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = dir, bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v (has .ci/setup run?)\n%s", cmd, err, &stderr)
	}
	return output
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
