"""UTC for every sample, frame and event of a recording of a rigclock's timecode.

    table = rigclock.decode("probe.ap.bin").table    # or rigclock.load("probe.ap.bin.clocktable.npz")
    utc = table.to_utc(spike_samples)                # Unix seconds; NaN where there is no time

Samples and frames count from 0.
"""
from ._adapters import NWBTiming, nwb_timing, pynapple_time_support, set_spikeinterface_times
from ._decode import decode, decode_edges
from ._lazy import LazyTimes
from ._program import DecodeError, DecodeWarning
from ._result import Result
from ._stored import load
from ._table import ClockTable, GapError, LinearFit

__all__ = [
    "ClockTable", "DecodeError", "DecodeWarning", "GapError", "LazyTimes", "LinearFit", "NWBTiming", "Result",
    "decode", "decode_edges", "load", "nwb_timing", "pynapple_time_support", "set_spikeinterface_times",
]
