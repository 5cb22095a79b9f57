#!/bin/sh
# install.sh WORK PREFIX DESTDIR: installs the programs in WORK/bin and the documents in
# WORK/share. Without DESTDIR it also starts the service. Packages are laid out by this too.
set -eu
work=$1 prefix=$2 destdir=$3
umask 022

if [ -z "$destdir" ] && dpkg-query -W -f '${db:Status-Status}' rigclock 2>/dev/null | grep -qx installed; then
	echo "The rigclock package is installed, and a second copy would hide it. First: sudo apt remove rigclock" >&2
	exit 1
fi

install -D -m 755 -t "$destdir$prefix/bin" "$work/bin/rigclockd" "$work/bin/rigclock"
(cd "$work" && find share -type f) | while read -r file; do
	install -D -m 644 "$work/$file" "$destdir$prefix/$file"
done
mkdir -p "$destdir$prefix/lib/systemd/system"
sed "s|^ExecStart=/usr/bin/|ExecStart=$prefix/bin/|" deploy/rigclockd.service >"$destdir$prefix/lib/systemd/system/rigclockd.service"
install -D -m 644 -t "$destdir$prefix/lib/udev/rules.d" deploy/60-rigclock-uart.rules
install -D -m 644 -t "$destdir$prefix/share/rigclock" configs/device.yml
[ -e "$destdir/etc/rigclock/rigclock.toml" ] || install -D -m 644 -t "$destdir/etc/rigclock" configs/rigclock.toml

[ -z "$destdir" ] || exit 0
old_sender=/etc/systemd/system/irig-sender.service
if [ -f $old_sender ] && [ ! -L $old_sender ]; then
	echo "irig_sender is installed, so rigclockd was not started. See $prefix/share/doc/rigclock/clock/migrating.md"
elif [ -d /run/systemd/system ]; then
	systemctl daemon-reload
	systemctl enable "$prefix/lib/systemd/system/rigclockd.service"
	systemctl restart rigclockd.service || echo "rigclockd did not start. To see why: sudo rigclock doctor"
else
	echo "systemd is not running, so rigclockd was not started."
fi
[ -x /usr/sbin/chronyd ] && [ -x /usr/sbin/gpsd ] || echo "Next: sudo apt install chrony gpsd"
[ -e /var/lib/rigclock/setup.json ] || echo "Next: sudo rigclock setup"
