"""Times in the forms that SpikeInterface, NWB and pynapple take. In none does a gap get a time."""
from __future__ import annotations

import math
import os
from datetime import datetime, timezone
from typing import Any, NamedTuple

import numpy as np

from ._table import ClockTable, GapError, Origin


def set_spikeinterface_times(recording: Any, table: ClockTable, origin: Origin = 0, *, segment_index: int | None = None,
                             start: int | None = None, memmap: str | os.PathLike[str] | None = None) -> None:
    """Give a SpikeInterface recording the time of each of its samples.

    If the recording is a slice of the table's, `start` is the position of its first sample.
    The times take 1 GB an hour; with `memmap` they are kept in a new .npy file of that name.
    SpikeInterface cannot hold a sample without a time, so one is a GapError.
    """
    count = recording.get_num_samples(segment_index=segment_index)
    if start is None and table.length not in (None, count):
        raise ValueError(f"the recording has {count} samples and the table's has {table.length}; if it is a slice, give start")
    rate = recording.get_sampling_frequency()
    if abs(rate / table.rate - 1) > 0.01:
        raise ValueError(f"the recording has {rate:g} samples a second and the table's has {table.rate:g}: it is another stream")
    rows = range(start or 0, (start or 0) + count)
    table.linear_fit(rows.start, rows.stop)  # refuses a gap
    out = None
    if memmap is not None:
        open(memmap, "xb").close()
        out = np.lib.format.open_memmap(memmap, "w+", np.float64, (count,))  # type: ignore[no-untyped-call]
    recording.set_times(table.lazy_times(rows.stop, origin).fill(rows, out), segment_index=segment_index, with_warning=False)


class NWBTiming(NamedTuple):
    """`NWBFile(session_start_time=timing.session_start_time, …)` and `TimeSeries(**timing.series, …)`."""

    session_start_time: datetime
    #: Either starting_time and rate, or timestamps.
    series: dict[str, Any]


def nwb_timing(table: ClockTable, session_start_time: datetime | None = None, *, tolerance: float = 10e-6,
               start: int = 0, stop: int | None = None) -> NWBTiming:
    """Return the timing of a series of the samples or frames from `start` up to `stop`.

    It is a starting time and a rate if these put every sample within `tolerance` seconds of its
    time, even when read as the float32 that NWB's schema gives the rate. Otherwise it is a
    timestamp for each, NaN in a gap. The session starts by default at the whole second before the table's first time.
    """
    if session_start_time is None:
        session_start_time = datetime.fromtimestamp(math.floor(table.valid_intervals()[0, 0]), timezone.utc)
    count = len(table.lazy_times(stop)) - start
    try:
        fit = table.linear_fit(start, stop, session_start_time)
    except GapError:
        pass
    else:
        rounding = abs(count / float(np.float32(fit.rate)) - count / fit.rate)
        if fit.worst_error + rounding <= tolerance:
            return NWBTiming(session_start_time, {"starting_time": fit.start, "rate": fit.rate})
    return NWBTiming(session_start_time, {"timestamps": table.times(start, stop, session_start_time)})


def pynapple_time_support(table: ClockTable, origin: Origin = 0) -> Any:
    """Return a pynapple IntervalSet of the stretches that have times."""
    import pynapple

    intervals = table.valid_intervals(origin)
    intervals = intervals[intervals[:, 1] > intervals[:, 0]]
    return pynapple.IntervalSet(start=intervals[:, 0], end=intervals[:, 1])
