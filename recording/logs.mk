# Decodes logs of ten million rows, and fails at 400 MB of memory. Needs Linux, and 1.2 GB in TMPDIR.

BENCHMARKS += bench-logs

.PHONY: bench-logs
bench-logs: build
	go run ./recording/internal/bench/logs
