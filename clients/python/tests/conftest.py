import os
import subprocess
import types
from pathlib import Path

import numpy as np
import pytest

import rigclock

CLONE = Path(os.environ["RIGCLOCK_CLONE"])
STORED = sorted(CLONE.glob("recording/testdata/**/*.clocktable.npz"))
IN_HARP_TIME = [path for path in STORED if "harp_s" in np.load(path)]
IN_UTC = [path for path in STORED if path not in IN_HARP_TIME]


def program(*arguments):
    return subprocess.run(["rigclock", *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def simulate(folder, *flags):
    """A recording of one channel at 2 kHz, decoded."""
    path = folder / "run.dat"
    program("simulate", path, "--total-channels=1", "--channel=0", "--sample-rate=2000", *flags)
    program("decode", path, "--total-channels=1", "--sample-rate=2000")
    return types.SimpleNamespace(path=path, samples=np.fromfile(path, "<i2"), table=rigclock.load(path))


@pytest.fixture(scope="session")
def good(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("good"), "--duration=200s", "--drift=170")


@pytest.fixture(scope="session")
def gapped(tmp_path_factory):
    faults = ["--fault=cable-out=40s@4m", "--fault=sender-step=2.5s@250s"]
    return simulate(tmp_path_factory.mktemp("gapped"), "--duration=8m", *faults)


@pytest.fixture(scope="session")
def neurokairos(tmp_path_factory):
    """A table with the arrays of NeuroKairos 0.2.0, whose metadata need not be JSON."""
    path = tmp_path_factory.mktemp("peer") / "peer.clocktable.npz"
    seconds = np.delete(np.arange(100.0), [40, 41])
    np.savez(path, source=900 + 30000.5 * seconds, reference=1780410218 + seconds, nominal_rate=30000.5,
             source_units="samples", _metadata='{"stratum": NaN}')
    return path


@pytest.fixture(scope="session")
def neurokairos_joined(tmp_path_factory):
    """The peer's table of files that were joined, with 0.4 s lost after rows 0 and 50, and 20 s after row 70."""
    path = tmp_path_factory.mktemp("peer") / "joined.clocktable.npz"
    rows = np.arange(100.0)
    source = 900 + 30000.5 * (rows - 0.4 * (rows > 0) - 0.4 * (rows > 50))
    np.savez(path, source=source, reference=1780410218 + rows + 20 * (rows > 70), nominal_rate=30000.5)
    return path


@pytest.fixture(scope="session", params=[*IN_UTC, "gapped", "neurokairos", "neurokairos_joined"],
                ids=lambda p: "/".join(Path(p).parts[-2:]))
def table_file(request):
    """Each stored table of UTC, one of today with a gap, and the peer's."""
    if isinstance(request.param, Path):
        return request.param
    made = request.getfixturevalue(request.param)
    return made if isinstance(made, Path) else Path(f"{made.path}.clocktable.npz")
