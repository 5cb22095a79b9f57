"""Rows for a table that does not say where it has no time, as NeuroKairos's does not. The rules are `rigclock align`'s."""
from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

REACH_SECONDS = 1.5
AROUND = 10
# Rows are raw edges: up to 4 ms late, and rounded to a position or a MedPC tick.
SLACK_SECONDS, SLACK_POSITIONS = 0.025, 2.5


def breaks(source: Floats, reference: Floats, in_seconds: bool) -> NDArray[np.bool_]:
    """Tell of each interval whether samples were lost in it, or files joined."""
    positions, seconds = np.diff(source), np.diff(reference)
    rate = np.nanmedian(sliding_window_view(np.pad(positions / seconds, AROUND, constant_values=np.nan), 2 * AROUND + 1), axis=1)
    slack = SLACK_SECONDS if in_seconds else np.maximum(SLACK_SECONDS, SLACK_POSITIONS / rate)
    return np.asarray(np.abs(positions / rate - seconds) > slack * np.maximum(1, np.minimum(seconds, positions / rate)))


def strict_rows(source: Floats, reference: Floats, in_seconds: bool) -> tuple[Floats, Floats]:
    """Return the rows with a NaN time in each break, and reaching a little beyond each end that is sound."""
    broken = breaks(source, reference, in_seconds)
    after = np.flatnonzero(broken) + 1
    x, y = np.insert(source, after, (source[after - 1] + source[after]) / 2), np.insert(reference, after, np.nan)
    reach = REACH_SECONDS * np.diff(source) / np.diff(reference)
    kept = slice(1 if broken[0] else 0, -1 if broken[-1] else None)
    return (np.concatenate([[x[0] - reach[0]], x, [x[-1] + reach[-1]]])[kept],
            np.concatenate([[y[0] - REACH_SECONDS], y, [y[-1] + REACH_SECONDS]])[kept])
