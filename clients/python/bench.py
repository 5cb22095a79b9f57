"""Times ClockTable.to_utc against np.interp on 100 million spikes. It needs 3 GB, and fails past 1.5 times."""
import subprocess
import sys
import tempfile
import time
from typing import Callable

import numpy as np

import rigclock

SPIKES = 100_000_000
ROUNDS = 9


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["rigclock", "simulate", f"{folder}/hour.bits", "--duration", "1h"], check=True, capture_output=True)
        table = rigclock.decode(f"{folder}/hour.bits", sample_rate=30000).table
    source, reference = table.arrays["source"], table.arrays["reference"]
    spikes = np.linspace(source[0], source[-1], SPIKES).astype(np.uint64)
    rounds = [(seconds(lambda: table.to_utc(spikes)), seconds(lambda: np.interp(spikes, source, reference)))
              for _ in range(ROUNDS)]
    # Fresh memory can take longer to get than to fill, so the fastest round is the one that shows the code.
    ours, theirs = (min(column) for column in zip(*rounds))
    print(f"{SPIKES} spikes, best of {ROUNDS} rounds: to_utc {ours:.2f} s, np.interp {theirs:.2f} s, ratio {ours / theirs:.2f}")
    sys.exit(ours > 1.5 * theirs)


if __name__ == "__main__":
    main()
