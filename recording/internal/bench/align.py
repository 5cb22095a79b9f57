"""Times `rigclock align` on 100 million spikes against numpy, and checks that they agree.

usage: align.py RIGCLOCK [ROUNDS]

numpy runs in processes of its own: a child's peak memory includes its parent's.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

MAKE = """
import numpy as np
seconds = np.arange(3601.0)
np.savez("table.npz", source=seconds * 30000.519 + 20 * np.sin(seconds / 600), reference=1768487400 + seconds,
         nominal_rate=30000.0, source_units="samples")
steps = np.random.default_rng(1).poisson(1.07, 100_000_000).astype("u8")
with open("spikes.npy", "wb") as f:
    np.save(f, np.cumsum(steps, out=steps).reshape(-1, 1))
    f.flush()
    os.fsync(f.fileno())
"""

NUMPY = """
import numpy as np, time
table, spikes = np.load("table.npz"), np.load("spikes.npy")
start = time.perf_counter()
utc = np.interp(spikes, table["source"], table["reference"])
print(time.perf_counter() - start)
np.save("numpy.npy", utc)
"""

COMPARE = """
import numpy as np
ours, theirs = np.load("rigclock.npy", mmap_mode="r"), np.load("numpy.npy", mmap_mode="r")
assert ours.shape == theirs.shape
worst = np.max([np.abs(ours[i:i + 10**6] - theirs[i:i + 10**6]).max() for i in range(0, len(ours), 10**6)])
print(f"largest difference: {worst * 1e6:.2f} us")
assert worst < 0.5e-6
"""


def run(*command: str) -> tuple[float, float, str]:
    """Returns the seconds that a command took, its peak memory in MB, and its output."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"{command[0]} failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6, output


def python(program: str) -> tuple[float, float, str]:
    return run(sys.executable, "-c", "import os\n" + program)


def main() -> None:
    rigclock, rounds = os.path.abspath(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 5
    rows = {"rigclock align: read, convert, write, sync": [], "numpy: load, interp, save": [], "numpy: interp alone": []}
    ours, whole, alone = rows.values()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        python(MAKE)
        for round_ in range(rounds):
            ours.append(run(rigclock, "align", "table.npz", "spikes.npy", "--output", "rigclock.npy"))
            whole.append(python(NUMPY))
            alone.append((float(whole[-1][2]), whole[-1][1]))
            if round_ == rounds - 1:
                print(python(COMPARE)[2], end="")
            os.remove("rigclock.npy")
            os.remove("numpy.npy")
        os.chdir("/")
    print(f"100 million spikes, warm cache, median (range) of {rounds} interleaved runs")
    for name, runs in rows.items():
        times = [r[0] for r in runs]
        print(f"{name:45} {statistics.median(times):5.2f} s ({min(times):.2f} to {max(times):.2f})  {max(r[1] for r in runs):6.0f} MB")


main()
