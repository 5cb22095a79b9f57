"""Go, Python and Octave give the same times, and leave out the same ones."""
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io

import rigclock
from conftest import CLONE, IN_HARP_TIME, STORED, program

WITHIN_SECONDS = 0.5e-6


def probes(table):
    """Positions and times across and beyond the table, and at its rows, where gaps begin and end."""
    random, (source, reference) = np.random.default_rng(1), (table.arrays["source"], table.arrays["reference"])
    positions = random.uniform(source[0] - 3 * table.rate, source[-1] + 3 * table.rate, 3000)
    if table.units != "seconds":
        positions = np.concatenate([np.round(positions), np.round(source), np.round(source) + 1, [0, 1]])
        positions = np.unique(positions[positions >= 0])
    return positions, np.concatenate([random.uniform(reference[0] - 3, reference[-1] + 3, 3000), reference])


def agree(ours, theirs, within):
    assert np.isfinite(ours).sum() > 10 and np.isnan(ours).any()
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=within)


def octave(folder, script):
    done = subprocess.run(["octave", "--no-gui", "--norc", "--quiet", "--path", CLONE / "clients/matlab", "--eval", script],
                          cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_release_has_a_stored_table():
    assert CLONE / "recording/testdata/v1/test.dat.clocktable.npz" in STORED and IN_HARP_TIME


def test_align(table_file, tmp_path):
    table = rigclock.load(table_file)

    def align(values, *flags):
        np.save(tmp_path / "in.npy", values)
        program("align", table_file, tmp_path / "in.npy", "--output", tmp_path / "out.npy", *flags)
        return np.load(tmp_path / "out.npy")

    positions, times = probes(table)
    agree(table.to_utc(positions), align(positions, *(["--as", table.units] if table.units else [])), WITHIN_SECONDS)
    agree(table.from_utc(times), align(times, "--from-utc"), WITHIN_SECONDS * table.rate)


def test_octave(table_file, tmp_path):
    table = rigclock.load(table_file)
    positions, times = probes(table)
    first = int(table.units != "seconds")
    shutil.copy(table_file, tmp_path / "a $table's.npz")
    scipy.io.savemat(tmp_path / "in.mat", {"positions": np.stack([positions, positions]) + first, "times": times})
    octave(tmp_path, """
        load in.mat; table = rigclock.loadTable('a $table''s.npz', 'CountFrom', 1);
        zero = rigclock.loadTable('a $table''s.npz', 'CountFrom', 0);
        utc = table.toUtc(positions); back = table.fromUtc(times); bounds = table.uncertainty(positions);
        converted = table.convert(positions, zero); [spans, ends] = table.validIntervals(); verdict = ['-' table.Verdict];
        save -v6 out.mat utc back bounds converted spans ends verdict""")
    out = scipy.io.loadmat(tmp_path / "out.mat")
    agree(np.stack([table.to_utc(positions)] * 2), out["utc"], WITHIN_SECONDS)
    agree(table.from_utc(times) + first, out["back"][0], WITHIN_SECONDS * table.rate)
    inside = np.isfinite(out["converted"][0])
    assert inside.sum() > 10
    np.testing.assert_allclose(out["converted"][0][inside], positions[inside], rtol=0, atol=WITHIN_SECONDS * table.rate)
    np.testing.assert_array_equal(out["bounds"][0], table.uncertainty(positions))
    np.testing.assert_array_equal(out["spans"], table.valid_intervals())
    np.testing.assert_array_equal(out["ends"], table.valid_intervals(positions=True) + first)
    assert out["verdict"][0] == "-" + (table.verdict or "")


def test_octave_counts_in_other_ways(tmp_path):
    ephys, video = (CLONE / f"recording/testdata/axis/{name}.clocktable.npz" for name in ("continuous.dat", "camera.mp4"))
    runs = rigclock.load(ephys).metadata["axis"]["numbers"]
    numbers = np.array([run["number"] + step for run in runs for step in (-1, *range(20), run["count"] - 1, run["count"])])
    seconds = np.linspace(-1, rigclock.load(video).arrays["frame_seconds"][-1] + 1, 500)
    scipy.io.savemat(tmp_path / "in.mat", {"numbers": numbers, "seconds": seconds, "ephys": str(ephys), "video": str(video)})
    octave(tmp_path, """
        load in.mat; ephys = rigclock.loadTable(ephys, 'CountFrom', 1); video = rigclock.loadTable(video, 'CountFrom', 1);
        samples = ephys.fromSampleNumbers(numbers); frames = video.fromVideoSeconds(seconds); save -v6 out.mat samples frames""")
    out = scipy.io.loadmat(tmp_path / "out.mat")
    agree(rigclock.load(ephys).from_sample_numbers(numbers) + 1, out["samples"][0], 0)
    agree(rigclock.load(video).from_video_seconds(seconds) + 1, out["frames"][0], 1e-9)


@pytest.mark.parametrize("path", IN_HARP_TIME, ids=lambda path: path.name)
def test_harp_time_is_never_utc(path, tmp_path):
    table = rigclock.load(path)
    positions = np.arange(0, table.arrays["source"][-1] + 3 * table.rate)
    for call in (table.to_utc, table.from_utc, table.valid_intervals, lambda stop: table.times(stop=stop)):
        with pytest.raises(ValueError, match="no UTC"):
            call(1)
    np.save(tmp_path / "in.npy", positions)
    program("align", path, tmp_path / "in.npy", "--output", tmp_path / "out.npy")
    seconds = table.to_harp(positions)
    agree(seconds, np.load(tmp_path / "out.npy"), WITHIN_SECONDS)
    agree(table.from_harp(seconds), np.where(np.isnan(seconds), np.nan, positions), 1e-6)

    shutil.copy(path, tmp_path / "t.npz")
    shown = octave(tmp_path, f"""
        table = rigclock.loadTable('t.npz', 'CountFrom', 1); seconds = table.toHarp(1:{len(positions)});
        back = table.fromHarp(seconds); save -v6 out.mat seconds back
        try; table.toUtc(1); catch e; disp(e.identifier); end""")
    out = scipy.io.loadmat(tmp_path / "out.mat")
    agree(seconds, out["seconds"][0], WITHIN_SECONDS)
    agree(table.from_harp(seconds) + 1, out["back"][0], 1e-6)
    assert shown.strip() == "rigclock:timeScale"


def test_the_bound_against_utc(tmp_path):
    """It is the worse of the two rows around a position, and not known unless both are."""
    rows, want = np.arange(5.0), [2, np.inf, np.nan, np.nan]
    np.savez(tmp_path / "t.npz", source=rows, reference=1780410218 + rows, utc_uncertainty_s=[1, 2, np.inf, np.nan, 1])
    np.testing.assert_array_equal(rigclock.load(tmp_path / "t.npz").utc_uncertainty(rows[:4] + 0.5), want)
    shown = octave(tmp_path, "t = rigclock.loadTable('t.npz', 'CountFrom', 0); printf('%g ', t.utcUncertainty(0.5:3.5))")
    np.testing.assert_array_equal(list(map(float, shown.split())), want)


@pytest.mark.parametrize("call, error", [
    ("rigclock.loadTable('peer.npz')", "rigclock:countFrom"),
    ("rigclock.loadTable('none.npz')", "rigclock:cannotOpen"),
    ("rigclock.loadTable('cut.npz')", "rigclock:notATable"),
    ("rigclock.loadTable('new.npz')", "rigclock:tooNew"),
    ("t = rigclock.loadTable('peer.npz', 'CountFrom', 0); t.fromUtc(single(1780410218))", "rigclock:notDouble"),
    ("t = rigclock.loadTable('peer.npz', 'CountFrom', 0); t.toHarp(0)", "rigclock:timeScale"),
])
def test_octave_refuses(neurokairos, tmp_path, call, error):
    shutil.copy(neurokairos, tmp_path / "peer.npz")
    (tmp_path / "cut.npz").write_bytes(neurokairos.read_bytes()[:999])
    np.savez(tmp_path / "new.npz", source=[0, 1], reference=[0, 1], _metadata='{"rigclock_format_version": 3, "a": "µ"}')
    assert octave(tmp_path, f"try; {call}; catch e; disp(e.identifier); end").strip().endswith(error)
