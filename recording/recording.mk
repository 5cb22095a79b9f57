.PHONY: bench-align
BENCHMARKS += bench-align

# Needs 2.4 GB in TMPDIR, and as much memory for numpy.
bench-align: build
	/usr/bin/python3 recording/internal/bench/align.py bin/rigclock
# rigclock decode against cat. Needs Linux, and 30 GB free on the disk of SPEED_DIR.

SPEED_DIR ?= $(CACHE)
BENCHMARKS += bench-decode-speed

.PHONY: bench-decode-speed
bench-decode-speed: build
	go run ./recording/internal/bench/decode -dir '$(SPEED_DIR)' -length 150s
	go run ./recording/internal/bench/decode -dir '$(SPEED_DIR)' -length 50m -sparse -runs 1
