"""The clock table: positions to UTC and back."""
from __future__ import annotations

import os
from datetime import datetime
from typing import Any, NamedTuple, Union

import numpy as np
from numpy.typing import ArrayLike

from ._lazy import LazyTimes
from ._rows import Floats, strict_rows

#: What times count from: Unix seconds, or a datetime with its zone. 0 gives Unix times.
Origin = Union[float, datetime]

TIME_ARRAYS = {"utc": "reference", "harp": "harp_s"}


class GapError(ValueError):
    """Some of the positions have no time, and the result has no way to show that."""


class LinearFit(NamedTuple):
    """The position that is n after the fit's first has the time start + n / rate, within worst_error seconds."""

    start: float
    rate: float
    worst_error: float


def plain(values: Any, unit: str) -> Floats:
    """Return float64 values. Those that carry a unit, as neo's do, are converted to the given one."""
    if hasattr(values, "rescale"):
        values = values.rescale(unit).magnitude
    values = np.asanyarray(values)
    if values.dtype.kind in "mM":
        raise TypeError(f"expected numbers, not {values.dtype}")
    return np.ma.filled(values.astype(np.float64, copy=False), np.nan)  # type: ignore[no-untyped-call,no-any-return]


def unix(origin: Origin) -> float:
    if not isinstance(origin, datetime):
        return float(origin)
    if origin.utcoffset() is None:
        raise ValueError(f"{origin} has no time zone; give it one, such as tzinfo=datetime.timezone.utc")
    return origin.timestamp()


def interpolate(values: Floats, x: Floats, y: Floats) -> Floats:
    return np.interp(values, x, y, left=np.nan, right=np.nan)


class ClockTable:
    """Converts between the positions of one recording and UTC. `rigclock.load` makes one.

    A position is a sample or frame number, from 0, or a device's own seconds: see `units`. Times
    are Unix seconds, or seconds after `origin`. Shapes are kept, and what has no time is NaN.
    """

    def __init__(self, arrays: dict[str, Any], metadata: dict[str, Any]) -> None:
        #: The file's arrays and its metadata, as the manual's page on outputs lists them.
        self.arrays, self.metadata = arrays, metadata
        #: "utc", or "harp" if the recording holds a Harp clock whose count is no date. Then only `to_harp` gives times.
        self.time_scale: str = metadata.get("time_scale", "utc")
        times = TIME_ARRAYS[self.time_scale]
        source, reference = (np.asarray(arrays[name], np.float64) for name in ("source", times))
        rows = source.ndim == 1 and len(source) > 1 and source.shape == reference.shape
        if not rows or not all(np.isfinite(column).all() and (np.diff(column) > 0).all() for column in (source, reference)):
            raise ValueError("source and reference must have as many rows, at least 2, and both rise strictly")
        #: "samples", "frames" or "seconds", or None if the file does not say.
        self.units = str(arrays["source_units"]) if "source_units" in arrays else None
        #: The measured positions in a second.
        self.rate = float(arrays.get("nominal_rate", 0)) or float((source[-1] - source[0]) / (reference[-1] - reference[0]))
        #: "good", "check" or "partial", or None for another program's table.
        self.verdict: str | None = metadata.get("verdict")
        self.problems: list[str] = metadata.get("problems", [])
        self._axis: dict[str, Any] = metadata.get("axis", {})

        # Rows with a NaN time in each gap, which is all that np.interp needs to leave it out.
        if "strict_source" in arrays:
            x, y = arrays["strict_source"][1:-1], arrays["strict_" + times][1:-1]
        elif metadata.get("unmapped"):
            raise ValueError("it has unmapped stretches, but has lost the arrays that show them; decode the recording again")
        else:
            x, y = strict_rows(source, reference, self.units == "seconds" if self.units else abs(self.rate - 1) < 0.05)
        self._x: Floats = x
        self._y: Floats = y

    def __repr__(self) -> str:
        name = self.metadata.get("source_file", "a recording")
        return f"<ClockTable of {name}: {self.rate:.9g} {self.units or 'units'} a second, verdict {self.verdict}>"

    def _positions(self, values: ArrayLike) -> Floats:
        return plain(values, "s" if self.units == "seconds" else "dimensionless")

    def _times(self, scale: str, origin: Origin = 0) -> Floats:
        if scale != self.time_scale:
            raise ValueError("this table's times are UTC; use to_utc and from_utc" if self.time_scale == "utc" else
                             "this table has no UTC, only a Harp clock's count, which is no date; use to_harp and from_harp")
        return self._y - unix(origin)

    def _positions_at(self, seconds: Floats, y: Floats) -> Floats:
        known = ~np.isnan(y)
        return interpolate(seconds, np.interp(self._x, self._x[known], y[known]), np.where(known, self._x, np.nan))

    def to_utc(self, positions: ArrayLike, origin: Origin = 0) -> Floats:
        """Return the time of each position."""
        return interpolate(self._positions(positions), self._x, self._times("utc", origin))

    def from_utc(self, times: ArrayLike, origin: Origin = 0) -> Floats:
        """Return the position, with its fraction, of each time: a number, or a numpy datetime64 in UTC."""
        stamps = np.asanyarray(times)
        if stamps.dtype.kind == "M":
            whole, second = stamps.astype("M8[s]"), np.timedelta64(1, "s")  # a float cannot hold the nanoseconds since 1970
            times = ((whole - np.datetime64(0, "s")) / second - unix(origin)) + (stamps - whole) / second
        elif stamps.dtype == np.float32 and unix(origin) == 0:
            raise TypeError("a float32 holds a Unix time only to the nearest 128 s; keep the times as float64 from the start")
        return self._positions_at(plain(times, "s"), self._times("utc", origin))

    def to_harp(self, positions: ArrayLike) -> Floats:
        """Return the Harp clock's count at each position, in a table whose `time_scale` is "harp"."""
        return interpolate(self._positions(positions), self._x, self._times("harp"))

    def from_harp(self, seconds: ArrayLike) -> Floats:
        """Return the position at each count of the Harp clock, in a table whose `time_scale` is "harp"."""
        return self._positions_at(plain(seconds, "s"), self._times("harp"))

    def convert(self, positions: ArrayLike, to: ClockTable) -> Floats:
        """Return the positions of the same instants in another recording."""
        origin = self._y[0]
        return to.from_utc(self.to_utc(positions, origin), origin)

    def from_sample_numbers(self, numbers: ArrayLike) -> Floats:
        """Return the positions of Open Ephys's own sample numbers, which do not start at 0. NaN for one not recorded."""
        if "numbers" not in self._axis:
            raise ValueError("this table knows no sample numbers but its positions, which count the file's rows from 0")
        numbers = plain(numbers, "dimensionless")
        positions, found = np.full(numbers.shape, np.nan), np.zeros(numbers.shape, int)
        for run in self._axis["numbers"]:
            inside = (numbers >= run["number"]) & (numbers < run["number"] + run["count"])
            positions[inside] = numbers[inside] - run["number"] + run["row"]
            found += inside
        return np.where(found == 1, positions, np.nan)[()]  # numbers that restarted may stand for two rows

    def from_video_seconds(self, seconds: ArrayLike) -> Floats:
        """Return the frame, with its fraction, at each time that a video player or scoring program shows."""
        if "frame_seconds" not in self.arrays:
            raise ValueError("this table holds no timestamps of frames; decode the video again")
        stamps = np.pad(self.arrays["frame_seconds"], 1, mode="reflect", reflect_type="odd")
        return interpolate(plain(seconds, "s"), stamps, np.arange(-1.0, len(stamps) - 1))

    def uncertainty(self, positions: ArrayLike) -> Floats:
        """Return the bound, in seconds, on each time's error against the sender's clock. NaN if the table states none."""
        return self._bound("uncertainty_s", self._positions(positions))

    def utc_uncertainty(self, positions: ArrayLike) -> Floats:
        """Return the bound against UTC, with the sender's own error. NaN unless its log was decoded too."""
        return self._bound("utc_uncertainty_s", self._positions(positions))

    def _bound(self, name: str, positions: Floats) -> Floats:
        source = self.arrays["source"]
        bounds = np.pad(self.arrays.get(name, np.full(len(source), np.nan)), 1, mode="edge")
        bound = np.maximum(bounds[:-1], bounds[1:])[np.searchsorted(source, positions, side="right")]
        return np.where(np.isnan(interpolate(positions, self._x, self._y)), np.nan, bound)[()]

    def valid_intervals(self, origin: Origin = 0, *, positions: bool = False) -> Floats:
        """Return a row of first and last time for each stretch that has times, or of first and last position."""
        changes = np.flatnonzero(np.diff(np.isnan(self._y), prepend=True, append=True))
        ends = changes.reshape(-1, 2) - [0, 1]
        return np.take(self._x if positions else self._times("utc", origin), ends)

    @property
    def length(self) -> int | None:
        """How many samples or frames the recording has, if the table knows."""
        if self.units == "seconds" or not self._axis or self._axis.get("endless"):
            return None
        return int(self._axis["last"]) + 1

    def _stop(self, stop: int | None) -> int:
        stop = self.length if stop is None else stop
        if stop is None:
            raise ValueError("this table does not say how many samples or frames the recording has; give that as stop")
        return stop

    def times(self, start: int = 0, stop: int | None = None, origin: Origin = 0) -> Floats:
        """Return the time of each sample or frame from `start` up to `stop`, which is left out."""
        return self.lazy_times(stop, origin).fill(range(start, self._stop(stop)))

    def lazy_times(self, stop: int | None = None, origin: Origin = 0) -> LazyTimes:
        """Return what `times` would, as an array that holds nothing until it is indexed."""
        return LazyTimes(lambda rows: self.to_utc(rows, origin), self._stop(stop))

    def linear_fit(self, start: int = 0, stop: int | None = None, origin: Origin = 0) -> LinearFit:
        """Return a straight line through the times of `times(start, stop)`. A gap among them is a GapError."""
        x, y = self._corners(start, self._stop(stop) - 1)
        slope = np.polyfit(x, y, 1)[0] if len(x) > 2 else 1 / self.rate if x[-1] == 0 else y[-1] / x[-1]
        off = y - slope * x
        first = self.to_utc(start, origin) + (off.max() + off.min()) / 2
        return LinearFit(float(first), float(1 / slope), float(off.max() - off.min()) / 2)

    def _corners(self, first: int, last: int) -> tuple[Floats, Floats]:
        """The positions between which time is straight, and their times, both counted from the first."""
        if last < first:
            raise ValueError(f"there are no positions from {first} up to {last + 1}")
        x = np.array([first, *self._x[(self._x > first) & (self._x < last)], last], np.float64)
        y = self.to_utc(x, self._y[0])
        if np.isnan(y).any():
            raise GapError(f"some of the positions {first} to {last} have no time; "
                           "take each row of valid_intervals(positions=True) by itself")
        return x - first, y - y[0]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a new file, such as NAME.clocktable.npz. One that exists is never replaced."""
        with open(path, "xb") as file:
            np.savez(file, **self.arrays)
