# shellcheck shell=bash disable=SC2154
need_packages lintian man-db zip unzip qemu-user systemd-container debootstrap iproute2
../deploy/package/get-nfpm.sh "$cache/bin"

# A Debian to boot in a container. chrony and gpsd are installed in there, never on this machine.
if [ ! -d "$cache/debian" ]; then
	echo "building a Debian tree for the package tests"
	as_root rm -rf "$cache/debian.partial"
	as_root debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,procps,man-db,chrony,gpsd \
		bookworm "$cache/debian.partial" >/dev/null
	as_root rm -f "$cache"/debian.partial/var/cache/apt/archives/*.deb
	as_root mv "$cache/debian.partial" "$cache/debian"
fi

# The same for the emulated Pi, with a kernel and its modules. The packages are only unpacked:
# /etc, with the users and the enabled units, is the tree's above.
# It is 32-bit, so that the ARMv6 package and its system calls meet the unit's filter.
need_packages kmod
if [ ! -d "$cache/debian-armhf-$series" ]; then
	echo "unpacking an armhf Debian for the package tests"
	download=$(mktemp -d "$cache/download.XXXXXX")
	(
		cd "$download" || exit
		modules=(pps-gpio pps-ldisc leds-gpio ledtrig-timer cpufreq-dt usbcore usbserial cdc-acm
			udc-core dummy_hcd libcomposite u_serial usb_f_acm g_serial configfs)
		modules=("${modules[@]/#/*/}")
		fetch_kernel armhf armmp '*/bcm2836-rpi-2-b.dtb' '*/modules.*' "${modules[@]/%/.ko*}"
		apt-get "${foreign[@]}" install -qq --download-only --no-install-recommends \
			base-files busybox-static dash coreutils grep kmod util-linux systemd udev chrony gpsd >/dev/null

		mkdir -p pi/root/usr/{bin,sbin,lib}
		for folder in bin sbin lib; do ln -s "usr/$folder" "pi/root/$folder"; done
		for package in cache/archives/*.deb; do
			dpkg-deb --fsys-tarfile "$package" | tar -x -C pi/root --keep-directory-symlink --exclude=./etc \
				--exclude={./usr/share/{doc,info,locale,man},'*/gconv','*/perl*','*/python*','*/hwdb.d'}
		done
		mv kernel/boot/vmlinuz-* pi/kernel
		mv kernel/usr/lib/linux-image-*/*.dtb pi/
		mv kernel/lib/modules pi/root/usr/lib/
		/sbin/depmod -b pi/root "$(ls pi/root/lib/modules)"
		mv pi "$cache/debian-armhf-$series"
	)
	rm -r "$download"
fi
