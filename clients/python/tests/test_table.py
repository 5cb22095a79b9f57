import json
import tracemalloc
from datetime import datetime, timezone

import numpy as np
import pytest
import quantities

import rigclock

T0 = 1780410217.0


def table_of(source, seconds, units="samples", **axis):
    arrays = {"source": np.array(source, float), "reference": T0 + np.array(seconds, float), "source_units": units}
    return rigclock.ClockTable(arrays, {"axis": axis})


def test_shapes_units_and_missing_values():
    table = table_of([0, 1000], [0, 1])
    assert isinstance(table.to_utc(500), float) and table.to_utc(500) == T0 + 0.5
    assert table.to_utc(np.zeros((2, 0, 3), np.uint64)).shape == (2, 0, 3)
    np.testing.assert_array_equal(table.to_utc([[250], [np.nan], [2501]], T0), [[0.25], [np.nan], [np.nan]])
    np.testing.assert_array_equal(table.to_utc(np.ma.array([1, 250], mask=[1, 0]), T0), [np.nan, 0.25])
    np.testing.assert_array_equal(table.from_utc(np.array(["2026-06-02T14:23:37.25", "NaT"], "M8[ns]")), [250, np.nan])
    assert table.to_utc(250, datetime(2026, 6, 2, 14, 23, 37, tzinfo=timezone.utc)) == 0.25
    assert table_of([0, 1], [0, 1], "seconds").to_utc(250 * quantities.ms, T0) == 0.25
    with pytest.raises(ValueError, match="Unable to convert"):
        table.to_utc(250 * quantities.ms)
    with pytest.raises(ValueError, match="no time zone"):
        table.to_utc(1, datetime(2026, 6, 2))
    with pytest.raises(TypeError, match="128 s"):
        table.from_utc(np.float32([T0]))


def test_convert():
    probe, camera = table_of([0, 300_000], [0, 10]), table_of([0, 60], [5, 7], "frames")
    np.testing.assert_allclose(probe.convert([0, 180_000], camera), [np.nan, 30])


def test_a_gap_has_no_time_in_any_form(gapped):
    table = gapped.table
    (_, last), (first, _) = table.valid_intervals(positions=True)
    assert table.verdict == "partial" and table.problems and last < 250 * 2000 < first
    times = table.times()
    rows = np.arange(len(gapped.samples))
    np.testing.assert_array_equal(np.isnan(times), (rows > last) & (rows < first))
    np.testing.assert_array_equal(np.isnan(table.uncertainty(rows)), np.isnan(times))
    assert np.isnan(table.from_utc(table.valid_intervals().ravel()[1:3].mean()))
    with pytest.raises(rigclock.GapError, match="valid_intervals"):
        table.linear_fit()
    assert table.linear_fit(int(first) + 1).worst_error < 1e-3


def test_linear_fit_states_its_worst_error():
    table = table_of([0, 1000, 2000, 3000], [0, 1.001, 2, 3], first=0, last=2999)
    for start, stop in [(0, None), (1200, 1300), (5, 6)]:
        fit, times = table.linear_fit(start, stop, T0), table.times(start, stop, T0)
        assert np.abs(fit.start + np.arange(len(times)) / fit.rate - times).max() == pytest.approx(fit.worst_error, abs=1e-12)
    assert 0.0004 < table.linear_fit().worst_error < 0.0006


def test_lazy_times_hold_nothing():
    tracemalloc.start()
    lazy = table_of([0, 30000 * 86400], [0, 86400], first=0, last=30000 * 86400 - 1).lazy_times(origin=T0)
    assert lazy.shape == (30000 * 86400,) and lazy[-30000] == 86399
    np.testing.assert_allclose(lazy[::30000 * 21600], [0, 21600, 43200, 64800])
    np.testing.assert_allclose(lazy[[[30000], [60000]]], [[1], [2]])
    assert tracemalloc.get_traced_memory()[1] < 1e6
    tracemalloc.stop()
    for index in (len(lazy), 0.5):
        with pytest.raises(IndexError):
            lazy[index]


def test_lazy_times_equal_times(good):
    times = good.table.to_utc(np.arange(len(good.samples)))
    np.testing.assert_array_equal(np.asarray(good.table.lazy_times()), times)
    np.testing.assert_array_equal(good.table.times(7, 99), times[7:99])


def test_breaks_that_the_peer_does_not_list(neurokairos_joined):
    intervals = rigclock.load(neurokairos_joined).valid_intervals(1780410218)
    np.testing.assert_array_equal(intervals, [[0, 0], [1, 50], [51, 70], [91, 120.5]])


def test_a_length_is_never_guessed(neurokairos):
    with pytest.raises(ValueError, match="give that as stop"):
        rigclock.load(neurokairos).times()


def test_other_ways_to_count():
    runs = [dict(zip(["row", "number", "count"], run)) for run in [(0, 500, 100), (100, 700, 100), (200, 790, 9)]]
    ephys = table_of([0, 1000], [0, 1], numbers=runs)
    np.testing.assert_array_equal(ephys.from_sample_numbers([499, 500, 650, 701, 795]), [np.nan, 0, np.nan, 101, np.nan])
    video = table_of([0, 3], [0, 5], "frames")
    video.arrays["frame_seconds"] = np.array([0.0, 1, 4, 5])
    np.testing.assert_array_equal(video.from_video_seconds([2.5, 5.5, 9]), [1.5, 3.5, np.nan])


def test_save_never_replaces(good, tmp_path):
    good.table.save(tmp_path / "a.clocktable.npz")
    np.testing.assert_array_equal(rigclock.load(tmp_path / "a").times(), good.table.times())
    with pytest.raises(FileExistsError):
        good.table.save(tmp_path / "a.clocktable.npz")


@pytest.mark.parametrize("arrays, message", [
    ({"pulses": [1]}, "is not a clock table"),
    ({"source": [0, 0], "reference": [0, 1]}, "rise strictly"),
    ({"source": [0, 1], "reference": [0, 1], "_metadata": json.dumps({"rigclock_format_version": 3})}, "upgrade rigclock"),
    ({"source": [0, 1], "reference": [0, 1], "_metadata": json.dumps({"rigclock_format_version": 1, "unmapped": [{}]})},
     "has lost"),
    (None, "cut off"),
])
def test_load_names_what_is_wrong(tmp_path, arrays, message):
    if arrays:
        np.savez(tmp_path / "t.npz", **arrays)
    else:
        (tmp_path / "t.npz").write_bytes(b"PK\x03\x04")
    with pytest.raises(ValueError, match=message):
        rigclock.load(tmp_path / "t.npz")
