#!/bin/sh
# uninstall.sh PREFIX DESTDIR: removes what install.sh put in place, except the config.
set -eu
to=$2$1
unit=$to/lib/systemd/system/rigclockd.service
running=
[ -n "$2" ] || [ ! -d /run/systemd/system ] || running=yes

if [ -n "$running" ] && [ -e "$unit" ]; then
	systemctl disable --now rigclockd.service
fi
rm -rf "$unit" "$to/bin/rigclock" "$to/bin/rigclockd" "$to/share/doc/rigclock" \
	"$to/lib/udev/rules.d/60-rigclock-uart.rules" "$to/share/rigclock" \
	"$to"/share/man/man?/rigclock*.gz \
	"$to"/share/bash-completion/completions/rigclock* \
	"$to"/share/zsh/vendor-completions/_rigclock* \
	"$to"/share/fish/vendor_completions.d/rigclock*.fish
[ -z "$running" ] || systemctl daemon-reload
echo "Kept: /etc/rigclock, the logs in /var/log/rigclock, and what rigclock setup changed."
