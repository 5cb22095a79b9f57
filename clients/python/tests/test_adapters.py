"""SpikeInterface and pynapple are not in Debian, so stand-ins take their calls here."""
import subprocess
import sys
import types

import numpy as np
import pytest

import rigclock


def recording(count, rate=2000.0):
    stand_in = types.SimpleNamespace(get_num_samples=lambda segment_index: count, get_sampling_frequency=lambda: rate)
    stand_in.set_times = lambda times, segment_index, with_warning: setattr(stand_in, "times", times)
    return stand_in


def test_importing_takes_only_numpy():
    script = "import sys, numpy; before = set(sys.modules); import rigclock; print(*set(sys.modules) - before)"
    new = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {name.split(".")[0] for name in new if name[0] != "_"} - set(sys.stdlib_module_names) <= {"rigclock", "numpy"}


def test_spikeinterface(good, gapped, tmp_path):
    whole, part = recording(len(good.samples)), recording(1000)
    rigclock.set_spikeinterface_times(whole, good.table, memmap=tmp_path / "times.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "times.npy"), good.table.times())
    rigclock.set_spikeinterface_times(part, gapped.table, 1773480000, start=5000)
    np.testing.assert_array_equal(part.times, gapped.table.times(5000, 6000, 1773480000))
    for wrong, table, message in [
        (part, good.table, "give start"), (recording(len(good.samples), 2500), good.table, "another stream"),
        (recording(len(gapped.samples)), gapped.table, "have no time"),
    ]:
        with pytest.raises(ValueError, match=message):
            rigclock.set_spikeinterface_times(wrong, table)


def test_nwb_takes_a_rate_only_within_the_tolerance(good, gapped):
    session, series = rigclock.nwb_timing(good.table, tolerance=100e-6)
    assert session.isoformat() == "2026-03-14T09:26:23+00:00"
    times = good.table.times(origin=session)
    straight = series["starting_time"] + np.arange(len(times)) / float(np.float32(series["rate"]))
    worst = np.abs(straight - times).max()
    assert worst <= 100e-6
    np.testing.assert_array_equal(rigclock.nwb_timing(good.table, session, tolerance=0.99 * worst).series["timestamps"], times)
    assert np.isnan(rigclock.nwb_timing(gapped.table, tolerance=100).series["timestamps"][250 * 2000])


def test_pynapple(gapped, monkeypatch):
    monkeypatch.setitem(sys.modules, "pynapple", types.SimpleNamespace(IntervalSet=lambda start, end: (start, end)))
    start, end = rigclock.pynapple_time_support(gapped.table, 1773480383.41)
    assert len(start) == 2 and abs(start[0]) < 0.001 and end[0] < 241 and start[1] > 280
