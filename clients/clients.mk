# make wheel | test-clients | bench-python. docs/development.md says what each does.

# Debian's own, which has the packages that .ci/setup installs.
PYTHON ?= /usr/bin/python3

.PHONY: wheel lint-clients test-clients bench-python

wheel: manual
	$(PYTHON) -B clients/python/build_backend/wheel_builder.py $(DIST) '$(VERSION)' \
		$(WORK)/share/doc/rigclock/third-party-licences.txt $(ARCHIVE_TARGETS)
	rm -r $(WORK)

lint: lint-clients
lint-clients:
	shellcheck clients/test.sh
	$(PYTHON) -m flake8 .
	cd clients/python && $(PYTHON) -m mypy --cache-dir '$(CACHE)/mypy' src/rigclock build_backend bench.py

test: test-clients
test-clients: setup
	PYTHON='$(PYTHON)' MAKE='$(MAKE)' clients/test.sh

BENCHMARKS += bench-python
bench-python: build
	PATH="$(CURDIR)/bin:$$PATH" PYTHONPATH=clients/python/src $(PYTHON) -B clients/python/bench.py
