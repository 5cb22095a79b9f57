#!/bin/busybox sh
# shellcheck shell=dash
# The emulated Pi's first process: runs /script.sh, then sends /out to the host.
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
exec </dev/null >"/dev/$(cat /sys/class/tty/console/active)" 2>&1
ip link set lo up
mkdir -p /out /run /tmp /var/log/rigclock
export GODEBUG=asyncpreemptoff=1
insmod /pps-gpio.ko

# The kernel notes each time that its driver starts to feed the UART.
tracing=/sys/kernel/tracing
mount -t tracefs tracefs $tracing
echo tai >$tracing/trace_clock
echo 'p:start_tx pl011_start_tx' >$tracing/kprobe_events
echo 1 >$tracing/events/kprobes/start_tx/enable

# shellcheck disable=SC2034 # for the script
uart_power=/sys/class/tty/ttyAMA0/device/power/control

guest tick &
sleep 1

# start NAME [ARGS]: starts the daemon, with its messages in NAME.log. $daemon is its process.
start() {
	name=$1
	shift
	GODEBUG='' rigclockd "$@" >"/out/$name.log" 2>&1 &
	daemon=$!
}

# finish: waits for that daemon, and notes how it ended.
finish() {
	status=0
	wait "$daemon" || status=$?
	echo "$status" >"/out/$name.status"
}

# run NAME [ARGS]: both, leaving an earlier daemon the current one.
run() (
	start "$@"
	finish
)

# timing: prints the number of the daemon's timing process.
timing() {
	for _ in $(seq 50); do
		grep -l rigclock-timing /proc/[0-9]*/comm 2>/dev/null | cut -d/ -f3 | grep . && return
		sleep 0.02
	done
}

(
	set -e
	# shellcheck source=/dev/null
	. /script.sh
)
echo $? >/out/script.status
guest sleep 50ms mark end
cat $tracing/trace >/out/kernel-trace
cp -r /var/log/rigclock/. /out
echo "=== files"
tar -cz -C /out . | base64
echo "=== end"
# This board cannot power itself off; the host ends QEMU.
exec sleep 1000000
