"""The times of all samples, without holding them."""
from __future__ import annotations

from typing import Any, Callable

import numpy as np
from numpy.typing import DTypeLike, NDArray

CHUNK = 1 << 20


class LazyTimes:
    """A read-only array of the time of each sample, which works out only those that are asked for."""

    ndim = 1
    dtype = np.dtype(np.float64)

    def __init__(self, convert: Callable[[Any], Any], length: int) -> None:
        self._convert = convert
        self.shape = (length,)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple) and len(index) == 1:
            index = index[0]
        if isinstance(index, slice):
            return self.fill(range(len(self))[index])
        rows = np.asarray(index)
        if rows.dtype == bool and rows.shape == self.shape:
            rows = np.flatnonzero(rows)
        if rows.size and (rows.dtype.kind not in "iu" or rows.min() < -len(self) or rows.max() >= len(self)):
            raise IndexError(f"an index must be a whole number within the {len(self)} samples")
        return self._convert(rows.astype(np.int64) % len(self))

    def __array__(self, dtype: DTypeLike = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.fill(range(len(self))), dtype)

    def fill(self, rows: range, out: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
        """Return the times of some rows, in `out` if given. It takes little more memory than they do."""
        if out is None:
            out = np.empty(len(rows))
        for start in range(0, len(rows), CHUNK):
            part = rows[start:start + CHUNK]
            out[start:start + CHUNK] = self._convert(np.arange(part.start, part.stop, part.step))
        return out

    def __repr__(self) -> str:
        return f"<LazyTimes of {len(self)} samples>"
