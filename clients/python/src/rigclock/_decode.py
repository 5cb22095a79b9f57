"""Decoding a file, an array of samples, or the times of edges."""
from __future__ import annotations

import dataclasses
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any, Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ._program import DecodeError, DecodeWarning, run_decode
from ._result import Result, gather
from ._rows import Floats
from ._table import plain

CHUNK_VALUES = 1 << 22


def decode(source: Any, sample_rate: Any = None, **options: Any) -> Result:
    """Decode a recording, a folder of them, or an array that holds the timecode's channel.

    Each option is a flag of `rigclock decode`: total_channels=40 is --total-channels 40.
    Problems become DecodeWarnings, a failure a DecodeError, and a wrong option a ValueError.

    An array has a row for each sample, and may be anything that can be sliced, such as an
    HDF5 dataset. Of several columns, `channel` names one; otherwise all are searched. Row n is
    position n of the table. Nothing is left on disk unless `out_dir` is given.
    """
    if sample_rate is None:
        sample_rate = getattr(source, "sampling_rate", None)  # a neo signal knows its own
    options["sample_rate"] = None if sample_rate is None else plain(sample_rate, "Hz").item()
    if isinstance(source, (str, os.PathLike)):
        return decode_file(source, options)
    channel = options.pop("channel", None)
    return decode_written("array.npy", lambda path: write_samples(path, source, channel), options)


def decode_edges(rising: ArrayLike, falling: ArrayLike, sample_rate: Any = None, **options: Any) -> Result:
    """Decode the times at which the timecode's line rose and fell, on a device's own clock.

    They are seconds, and so are the table's positions. With `sample_rate` they are numbers of
    samples or frames, each the first at its new level. The options are those of `decode`.
    """
    unit = "s" if sample_rate is None else "dimensionless"
    edges = [plain(times, unit).ravel() for times in (rising, falling)]
    for name, times in zip(("rising", "falling"), edges):
        if len(times) == 0 or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
            raise ValueError(f"{name} must be finite times that rise; if the device's clock restarted, decode each part alone")
    if sample_rate is None:
        options.update(time_unit="1s", on_code="rising", off_code="falling")
        return decode_written("edges.csv", lambda path: write_log(path, *edges), options)
    if any((times % 1 != 0).any() or times[0] < 0 for times in edges):
        raise ValueError("with sample_rate, edges are whole sample numbers from 0; leave it out for seconds")
    options["sample_rate"] = plain(sample_rate, "Hz").item()
    return decode_written("edges.npz", lambda path: write_pulses(path, *edges), options)


def decode_file(path: str | os.PathLike[str], options: Mapping[str, object], depth: int = 3) -> Result:
    summary, said = run_decode(path, options)
    for warning in said:
        warnings.warn(warning, DecodeWarning, stacklevel=depth)
    result = gather(summary, summary.get("outputs", []))
    if summary.get("failed") or summary.get("decoded") == 0:
        errors = [entry["error"] for entry in summary["recordings"] if "error" in entry]
        raise DecodeError("\n".join([summary["conclusion"], *errors]), result)
    return result


def decode_written(name: str, write: Callable[[Path], None], options: Mapping[str, object]) -> Result:
    with tempfile.TemporaryDirectory(prefix="rigclock-") as folder:
        write(Path(folder, name))
        try:
            result = decode_file(Path(folder, name), options, depth=4)
        except DecodeError as error:
            raise DecodeError(str(error).replace(str(Path(folder, name)), "the " + Path(name).stem)) from None
    return result if options.get("out_dir") else dataclasses.replace(result, outputs=[])


def write_samples(path: Path, samples: Any, channel: int | None) -> None:
    """Write a .npy file a piece at a time, so that an array on disk never has to fit in memory."""
    if not hasattr(samples, "shape") or hasattr(samples, "to_numpy"):  # pandas slices by label
        samples = np.asarray(samples)
    shape = tuple(samples.shape)
    if len(shape) == 2 and shape[0] == 1:  # MATLAB's row vector
        samples, shape = samples[0], shape[1:]
    if len(shape) not in (1, 2) or shape[0] == 0 or shape[-1] > shape[0]:
        raise ValueError(f"the array has shape {shape}, but needs a row for each sample and a column for each channel")
    columns = shape[1] if len(shape) == 2 else 1
    if channel is not None and not -columns <= channel < columns:
        raise ValueError(f"the array has no channel {channel}: it has {columns}, counted from 0")

    def rows(start: int, stop: int) -> Any:
        piece = samples[start:stop]
        if isinstance(piece, np.ma.MaskedArray) and piece.mask.any():
            raise ValueError("some of the array's samples are masked; fill them in, as with .filled(0)")
        piece = np.asarray(piece).reshape(-1, columns)
        if piece.dtype.kind not in "biuf":
            raise ValueError(f"the array holds {piece.dtype}, not numbers")
        stored = {"b1": "u1", "i8": "f8", "u8": "f8", "f2": "f4"}.get(piece.dtype.str[1:], piece.dtype.str[1:])
        return np.ascontiguousarray(piece if channel is None else piece[:, [channel]], "<" + stored)

    first, step = rows(0, 1), max(1, CHUNK_VALUES // columns)
    with path.open("wb") as file:
        header = {"descr": first.dtype.str, "fortran_order": False, "shape": (int(shape[0]), first.shape[1])}
        np.lib.format.write_array_header_1_0(file, header)  # type: ignore[no-untyped-call]
        for start in range(0, shape[0], step):
            file.write(rows(start, min(start + step, shape[0])).data)


def write_log(path: Path, rising: Floats, falling: Floats) -> None:
    events = sorted([(time, "rising") for time in rising] + [(time, "falling") for time in falling])
    path.write_text("time,event\n" + "".join(f"{time:.9f},{event}\n" for time, event in events), "ascii")


def write_pulses(path: Path, rising: Floats, falling: Floats) -> None:
    """Write a pulses NPZ. A step first seen in sample n stands at n - 0.5."""
    ends = np.append(falling, np.nan)[np.searchsorted(falling, rising)]
    ends[ends > np.append(rising[1:], np.inf)] = np.nan
    fields = [("on_sample", "<u8"), ("off_sample", "<u8"), ("pulse_type", "i1"), ("unix_time", "<f8"), ("frame_id", "<i4")]
    np.savez(path, pulses=np.zeros(len(rising), fields), on_position=rising - 0.5, off_position=ends - 0.5)
