# make build | test | bench | install | deb. docs/development.md says what each does.

export CGO_ENABLED := 0
# Also for what the tests build, so that all use the same cached objects.
export GOFLAGS += -trimpath
CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/rigclock
VERSION ?= 0.1.0+git$(or $(shell git log -1 --format=%cd.%h --date=format:%Y%m%d%H%M%S 2>/dev/null),0)
GO_BUILD := go build -ldflags '-s -w -X github.com/rigclock/rigclock/cmd/internal/cli.version=$(VERSION)'

.PHONY: build test test-clocked test-computing setup lint cross bench clean

build:
	$(GO_BUILD) -o bin/ ./cmd/rigclockd ./cmd/rigclock

# The tests of these packages only compute, and never feel the machine's clock. Many of the others
# wait for real seconds to pass, one package at a time, and these use the processor that they leave.
COMPUTING := ./daemon/internal/emulated ./daemon/internal/sim ./recording/...
GO_TEST := go test -tags integration -count 1 -p 1 -timeout 30m

test: setup lint cross
	$(MAKE) --no-print-directory --keep-going -j 2 test-clocked test-computing

test-clocked:
	$(GO_TEST) $$(go list -tags integration ./... | grep -vxF "$$(go list -tags integration $(COMPUTING))")

test-computing:
	nice -n 19 $(GO_TEST) $(COMPUTING)

setup:
	.ci/setup

lint:
	$(CACHE)/bin/golangci-lint run --build-tags integration ./...
	shellcheck .ci/run .ci/setup .ci/setup.d/*.sh
	go mod tidy -diff

cross:
	set -e; for target in linux/amd64 linux/arm64 linux/arm windows/amd64 darwin/arm64 darwin/amd64; do \
		echo "vet and build $$target"; \
		export GOOS=$${target%/*} GOARCH=$${target#*/} GOARM=6; \
		go vet ./...; go build ./...; \
	done

clean:
	rm -rf bin dist

# Each folder's own targets. A benchmark adds itself to BENCHMARKS.
-include */*.mk

# One after another, whatever -j says.
bench: setup
	set -e; for benchmark in $(BENCHMARKS); do $(MAKE) $$benchmark; done
