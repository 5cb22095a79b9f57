# shellcheck shell=bash disable=SC2154
need_packages sigrok-cli stress-ng rt-tests procps

# unpack_package PACKAGE FOLDER: installing these would start a service, and chrony's
# would replace this machine's time service.
unpack_package() {
	local download
	[ ! -d "$cache/$2" ] || return 0
	echo "unpacking $1"
	update_apt
	download=$(mktemp -d)
	(cd "$download" && apt-get download -qq -o APT::Sandbox::User=root "$1" && dpkg-deb -x ./*.deb files && mv files "$cache/$2")
	rm -r "$download"
}
need_packages libcap2 libedit2 libgnutls30 libnettle8 libseccomp2
unpack_package chrony chrony
unpack_package prometheus promtool
need_packages libbluetooth3 libdbus-1-3 libusb-1.0-0 util-linux
unpack_package gpsd gpsd
