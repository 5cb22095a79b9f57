"""Reading a clock table's file."""
from __future__ import annotations

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ._table import ClockTable

FORMAT_VERSION = 2
VERSION_KEY = "rigclock_format_version"
SUFFIX = ".clocktable.npz"


def load(path: str | os.PathLike[str]) -> ClockTable:
    """Open a clock table of rigclock or NeuroKairos. The path may also be the recording's, with its table beside it."""
    file = Path(path)
    if file.suffix != ".npz" and Path(f"{file}{SUFFIX}").exists():
        file = Path(f"{file}{SUFFIX}")
    advice = f"name the {SUFFIX} file that `rigclock decode` wrote"
    with file.open("rb") as stream:
        if not zipfile.is_zipfile(stream):
            raise ValueError(f"{file} is not a clock table, or is cut off; {advice}")
        stream.seek(0)
        with np.load(stream, allow_pickle=False) as stored:
            if "source" not in stored or "reference" not in stored:
                raise ValueError(f"{file} is not a clock table; {advice}")
            try:
                arrays = dict(stored)
                return ClockTable(arrays, read_metadata(arrays))
            except (ValueError, KeyError, zipfile.BadZipFile, zlib.error) as error:
                raise ValueError(f"cannot use the clock table {file}: {error}") from None


def read_metadata(arrays: dict[str, Any]) -> dict[str, Any]:
    text = str(arrays.get("_metadata", ""))
    if f'"{VERSION_KEY}"' not in text:
        return {}  # another program's keys are its own
    metadata: dict[str, Any] = json.loads(text)
    if metadata[VERSION_KEY] > FORMAT_VERSION:
        raise ValueError(f"it has format version {metadata[VERSION_KEY]}, and this package reads up to {FORMAT_VERSION}; "
                         "upgrade rigclock")
    return metadata
