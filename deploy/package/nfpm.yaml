# deb.sh sets the variables.
name: rigclock
arch: ${ARCH}
version: ${VERSION}
version_schema: none
maintainer: ${MAINTAINER}
section: science
priority: optional
description: |
  GPS master clock for a laboratory (IRIG-H and Harp)
  rigclockd sends the time of a GPS-disciplined Raspberry Pi to every rig, as
  IRIG-H and as the Harp sync clock. rigclock sets up and checks the Pi, and
  turns what the rigs recorded back into UTC.
depends: [chrony (>= 4.0), gpsd]
recommends: [ca-certificates] # for alerts over HTTPS
suggests: [gpsd-tools, pps-tools]
contents:
  - {src: "${STAGE}/usr", dst: /usr, type: tree, expand: true}
  - {src: "${STAGE}/etc/rigclock/rigclock.toml", dst: /etc/rigclock/rigclock.toml, type: config|noreplace, expand: true}
scripts:
  postinstall: deploy/package/postinst
  preremove: deploy/package/prerm
  postremove: deploy/package/postrm
