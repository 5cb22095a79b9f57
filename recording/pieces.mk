# rigclock decode on a run of 250, 500 and 1,000 files. Needs Linux, and 300 MB in TMPDIR.

BENCHMARKS += bench-pieces

.PHONY: bench-pieces
bench-pieces: build
	go run ./recording/internal/bench/pieces bin/rigclock
