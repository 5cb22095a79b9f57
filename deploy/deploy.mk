# make deb | archives | install | uninstall. docs/clock/install.md says what each does.

DIST ?= dist
PREFIX ?= /usr/local
DEB_ARCHITECTURES ?= arm64 armhf amd64
ARCHIVE_TARGETS ?= linux-amd64 linux-arm64 windows-amd64 darwin-arm64 darwin-amd64
# Whoever builds a package answers for it.
MAINTAINER ?= $(shell git var GIT_AUTHOR_IDENT 2>/dev/null | sed 's/>.*/>/' | grep . || git log -1 --format='%an <%ae>')
SOURCE_DATE_EPOCH ?= $(or $(shell git log -1 --format=%ct 2>/dev/null),$(shell date +%s))

# `make install` compiles as the user, whose Go it is, and becomes root only to copy.
AS_ROOT := $(if $(or $(DESTDIR),$(filter 0,$(shell id -u))),,sudo)
WORK = $(DIST)/.work

# Raspberry Pi OS's armhf, unlike Debian's, runs on the ARMv6 of a Pi Zero.
GO_TARGET_arm64 := GOARCH=arm64
GO_TARGET_armhf := GOARCH=arm GOARM=6
GO_TARGET_amd64 := GOARCH=amd64

.PHONY: deb archives install uninstall manual lint-deploy

deb archives install manual: export SOURCE_DATE_EPOCH := $(SOURCE_DATE_EPOCH)
deb: export MAINTAINER := $(MAINTAINER)
deb manual: export VERSION := $(VERSION)

manual:
	rm -rf $(WORK)/share
	set -e; for program in rigclock rigclockd; do \
		$(GO_BUILD) -tags manual -o $(WORK)/manual ./cmd/$$program; \
		$(WORK)/manual $(WORK)/share; \
	done
	deploy/package/documents.sh $(WORK)/share

deb: manual
	deploy/package/get-nfpm.sh $(CACHE)/bin
	set -e; $(foreach arch,$(DEB_ARCHITECTURES), \
		GOOS=linux $(GO_TARGET_$(arch)) $(GO_BUILD) -o $(WORK)/bin/ ./cmd/rigclockd ./cmd/rigclock; \
		deploy/package/deb.sh $(CACHE)/bin/nfpm $(arch) $(WORK) $(DIST);)
	rm -r $(WORK)

archives: manual
	set -e; for target in $(ARCHIVE_TARGETS); do \
		rm -rf $(WORK)/bin; \
		GOOS=$${target%-*} GOARCH=$${target#*-} $(GO_BUILD) -o $(WORK)/bin/ ./cmd/rigclock; \
		deploy/package/archive.sh rigclock_$(VERSION)_$$target $(WORK) $(DIST); \
	done
	rm -r $(WORK)

install: manual
	$(GO_BUILD) -o $(WORK)/bin/ ./cmd/rigclockd ./cmd/rigclock
	$(AS_ROOT) deploy/package/install.sh $(WORK) '$(PREFIX)' '$(DESTDIR)'
	rm -r $(WORK)

uninstall:
	$(AS_ROOT) deploy/package/uninstall.sh '$(PREFIX)' '$(DESTDIR)'

lint: lint-deploy
lint-deploy:
	shellcheck deploy/package/*.sh deploy/package/postinst deploy/package/prerm deploy/package/postrm
