# shellcheck shell=bash disable=SC2154
need_packages qemu-system-arm device-tree-compiler cpio xz-utils

# The emulated Pis run the kernel series of Raspberry Pi OS. Their folders in the cache
# are named after it, so that a cache with another series does not pass for this one.
series=6.12

# fetch_kernel ARCHITECTURE FLAVOUR PATTERN...: unpacks the kernel and its matching files in ./kernel,
# and leaves apt's options in $foreign. apt gets a state of its own in this folder, so
# that this machine gains no foreign architecture.
fetch_kernel() {
	local package=linux-image-$series-$2 image
	mkdir -p state/lists/partial cache/archives/partial kernel
	touch state/status
	foreign=(-o "APT::Architecture=$1" -o "APT::Architectures=$1" -o "APT::Sandbox::User=$(id -un)"
		-o "Dir::State=$PWD/state" -o "Dir::State::status=$PWD/state/status" -o "Dir::Cache=$PWD/cache")
	apt-get "${foreign[@]}" update -qq || echo "some package lists are missing; trying with the rest"
	image=$(apt-cache "${foreign[@]}" depends "$package" | awk '$1 == "Depends:" && $2 ~ /^linux-image-/ && !n++ { print $2 }') || true
	apt-get "${foreign[@]}" download -qq "${image:?the package sources have no $package; use Debian 12 with bookworm-security}"
	dpkg-deb --fsys-tarfile linux-image-*.deb | tar -x -C kernel --wildcards '*/vmlinuz-*' "${@:3}"
	find kernel -name '*.ko.xz' -exec unxz {} +
}

if [ ! -d "$cache/emulated-pi-$series" ]; then
	echo "unpacking an arm64 kernel and busybox"
	download=$(mktemp -d "$cache/download.XXXXXX")
	(
		cd "$download" || exit
		fetch_kernel arm64 arm64 '*/bcm2837-rpi-3-b.dtb' '*/bcm2711-rpi-4-b.dtb' '*/pps-gpio.ko*'
		apt-get "${foreign[@]}" download -qq busybox-static
		dpkg-deb -x busybox-static_*.deb busybox
		mkdir pi
		mv kernel/boot/vmlinuz-* pi/kernel
		find kernel busybox -type f \( -name '*.dtb' -o -name '*.ko' -o -path '*/bin/busybox' \) -exec mv -t pi {} +
		mv pi "$cache/emulated-pi-$series"
	)
	rm -r "$download"
fi
