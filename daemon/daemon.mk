BENCHMARKS += bench-timing
BENCH_DURATION ?= 1m

.PHONY: bench-timing
bench-timing: build
	bin/rigclockd bench --duration $(BENCH_DURATION)
