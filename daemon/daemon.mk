BENCHMARKS += bench-timing
BENCH_DURATION ?= 1m
BENCH_ONLY ?=

.PHONY: bench-timing
bench-timing: build
	bin/rigclockd bench --duration $(BENCH_DURATION) --only '$(BENCH_ONLY)'
