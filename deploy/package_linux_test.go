//go:build integration

package deploy

import (
	"testing"
)

func TestPackages(t *testing.T) {
	for arch, emulator := range map[string]string{
		"amd64": "qemu-x86_64",
		"arm64": "qemu-aarch64 -cpu cortex-a53",
		"armhf": "qemu-arm -cpu arm1176", // the ARMv6 of a Pi Zero
	} {
		t.Run(arch, func(t *testing.T) {
			h, file, root := host(t), deb(t, arch), t.TempDir()
			h.run("dpkg-deb --field "+file, "^Architecture: "+arch+"$", "^Version: 1.0.0$", `^Depends: chrony .*, gpsd$`)
			h.run("dpkg-deb --info "+file+" conffiles", "^/etc/rigclock/rigclock.toml$")
			h.run("dpkg-deb --contents "+file,
				`^-rwxr-xr-x root/root .* ./usr/bin/rigclockd$`, `^-rw-r--r-- root/root .* ./etc/rigclock/rigclock.toml$`,
				`/lib/udev/rules.d/60-rigclock-uart.rules$`, `/share/rigclock/device.yml$`, `/man8/rigclockd.8.gz$`, `/man1/rigclock-setup.1.gz$`, `/doc/rigclock/clock/troubleshooting.md$`, `/doc/rigclock/prometheus-alerts.yml$`,
				`/bash-completion/completions/rigclockd$`, `/zsh/vendor-completions/_rigclock$`, `/fish/vendor_completions.d/rigclock.fish$`)

			h.run("dpkg-deb --extract " + file + " " + root)
			for _, program := range []string{"rigclock", "rigclockd"} {
				h.run("cd /; "+emulator+" "+root+"/usr/bin/"+program+" --version", "^"+program+" version 1.0.0$")
			}
			h.fails("go version -m " + root + "/usr/bin/rigclockd | grep -E 'md2man|blackfriday|gonum'")
		})
	}
	host(t).run("lintian --allow-root --fail-on error " + dist + "/*.deb")
}

func TestArchives(t *testing.T) {
	h, dir := host(t), t.TempDir()
	h.run("make -s archives VERSION=1.0.0 ARCHIVE_TARGETS='linux-amd64 windows-amd64 darwin-arm64' DIST=" + dir)
	h.run("cd " + dir + "; unzip -q *.zip; for archive in *.tar.gz; do tar -xf $archive; done")
	h.run("go version -m "+dir+"/rigclock_1.0.0_windows-amd64/rigclock.exe", "GOOS=windows")
	h.run("go version -m "+dir+"/rigclock_1.0.0_darwin-arm64/rigclock", "GOOS=darwin", "GOARCH=arm64")
	h.run("cd "+dir+"/rigclock_1.0.0_linux-amd64; qemu-x86_64 ./rigclock --version; cat docs/third-party-licences.txt | grep ====", "version 1.0.0$", "spf13/cobra$")
}

func TestMakeInstallMatchesThePackage(t *testing.T) {
	h, installed, unpacked := host(t), t.TempDir(), t.TempDir()
	settings := " VERSION=1.0.0 PREFIX=/usr DIST=" + t.TempDir() + " DESTDIR=" + installed
	h.run("make -s install" + settings)
	h.run("dpkg-deb --extract " + deb(t, h.run("dpkg --print-architecture")) + " " + unpacked)
	h.run("diff -r -x lintian -x copyright -x changelog.gz -x 'third-party-*' " + installed + " " + unpacked)

	h.run("echo '# mine' >" + installed + "/etc/rigclock/rigclock.toml; make -s install" + settings + "; make -s uninstall" + settings)
	if left := h.run("find " + installed + " -type f -exec cat {} +"); left != "# mine" {
		t.Errorf("only the edited config should be left, but there is %.200q", left)
	}
}
