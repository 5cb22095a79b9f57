import shutil
import warnings

import h5py
import neo
import numpy as np
import pytest
import quantities
import scipy.io

import rigclock

START = 1773480383.41  # of the simulator's recordings
RATE = 2000 * (1 + 170e-6)


def assert_true(table, scale=1.0, within=100e-6):
    """The simulated clock wanders by under 0.5 ppm, so a straight line is its truth to within 50 µs."""
    rows = np.linspace(0, 399_000, 50)
    np.testing.assert_allclose(table.to_utc(rows * scale, START), rows / RATE, rtol=0, atol=within)


def test_a_file(good, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(good.path, "-a µ.dat")
    result = rigclock.decode("-a µ.dat", total_channels=1, sample_rate=2000, full_scan=True, out_dir=tmp_path / "out")
    assert (result.verdict, result.problems) == ("good", [])
    assert result.outputs and all(path.exists() and path.parent.name == "out" for path in result.outputs)
    assert_true(result.table)


def test_problems_are_warnings(gapped):
    with pytest.warns(rigclock.DecodeWarning) as caught:
        result = rigclock.decode(gapped.samples, sample_rate=2000)
    assert result.verdict == "partial" and [str(warning.message) for warning in caught] == result.problems
    assert caught[0].filename == __file__


def test_a_folder_keeps_what_it_could_decode(good, tmp_path):
    for name in ("a.dat", "b.dat"):
        shutil.copy(good.path, tmp_path / name)
    result = rigclock.decode(tmp_path, total_channels=1, sample_rate=2000)
    assert result.verdict == "good"
    assert_true(result.recordings["b.dat"].table)
    with pytest.raises(ValueError, match="a.dat"):
        result.table
    (tmp_path / "c.wav").write_bytes(b"RIFF\0\0\0\0WAVE")
    with pytest.raises(rigclock.DecodeError, match="c.wav") as caught:
        rigclock.decode(tmp_path, total_channels=1, sample_rate=2000)
    assert_true(caught.value.result.recordings["a.dat"].table)


def test_errors_are_exceptions(good, tmp_path):
    with pytest.raises(rigclock.DecodeError, match="none.dat"):
        rigclock.decode(tmp_path / "none.dat")
    with pytest.raises(rigclock.DecodeError, match="^the array"):
        rigclock.decode(np.zeros(400_000), sample_rate=2000)
    with pytest.raises(ValueError, match="--chanel"):
        rigclock.decode(good.path, chanel=1)
    with pytest.raises(ValueError, match="a row for each sample"):
        rigclock.decode(np.stack([good.samples] * 2))


def test_a_file_that_neo_reads(good, tmp_path):
    noise = np.random.default_rng(1).normal(size=len(good.samples))
    block = neo.Block()
    block.segments.append(neo.Segment())
    block.segments[0].analogsignals.append(
        neo.AnalogSignal(np.column_stack([noise, good.samples / 10]), units="mV", sampling_rate=2 * quantities.kHz))
    neo.io.NeoMatlabIO(str(tmp_path / "run.mat")).write_block(block)
    signal = neo.io.NeoMatlabIO(str(tmp_path / "run.mat")).read_block().segments[0].analogsignals[0]
    for channel in (None, -1):
        result = rigclock.decode(signal, channel=channel)
        assert result.summary["stated_rate"] == 2000 and result.outputs == []
        assert_true(result.table)


def test_arrays_from_h5py_and_scipy(good, tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        assert_true(rigclock.decode(file.create_dataset("sync", data=good.samples.astype(">i8")), sample_rate=2000).table)
    scipy.io.savemat(tmp_path / "run.mat", {"sync": good.samples})
    assert_true(rigclock.decode(scipy.io.loadmat(tmp_path / "run.mat")["sync"] > good.samples.max() / 2, sample_rate=2000).table)


def test_edges(good):
    changes = np.diff((good.samples > good.samples.max() / 2).astype(int))
    rising, falling = (np.flatnonzero(changes == step) + 1 for step in (1, -1))
    assert_true(rigclock.decode_edges(rising, falling, sample_rate=2000).table)
    assert_true(rigclock.decode_edges((rising - 0.5) / 2 * quantities.ms, (falling - 0.5) / 2000).table, scale=1 / 2000)
    with pytest.raises(ValueError, match="restarted"):
        rigclock.decode_edges(np.tile(rising, 2), np.tile(falling, 2))
    with pytest.raises(ValueError, match="whole sample numbers"):
        rigclock.decode_edges(rising / 2000, falling / 2000, sample_rate=2000)


@pytest.mark.parametrize("count, scale", [(1773480383 + 2082844800, "utc"), (500, "harp")])
def test_the_slow_harp_clock(count, scale):
    """Twelve words at 10 kHz: four bytes of 8N1 at 1 kbaud, from each second on."""
    line = np.ones((12, 1000), np.int16)
    for second, word in enumerate(line):
        data = np.unpackbits(np.array([count + second], "<u4").view(np.uint8), bitorder="little").reshape(4, 8)
        word[:40] = np.column_stack([[0] * 4, data, [1] * 4]).ravel()
    samples = np.repeat(np.roll(line.ravel(), 500), 10) * 5000
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if scale == "harp" else "error")
        table = rigclock.decode(samples, sample_rate=10_000).table
    assert table.time_scale == scale
    seconds = table.to_harp(65_000) - count if scale == "harp" else table.to_utc(65_000, 1773480383)
    assert seconds == pytest.approx(6, abs=100e-6)
