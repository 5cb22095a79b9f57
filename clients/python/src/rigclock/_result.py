"""What decoding gives."""
from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._stored import load
from ._table import ClockTable

TABLE_NAME = re.compile(r"\.clocktable\.npz$")


@dataclass(frozen=True)
class Result:
    """One decoded recording, or a folder of them."""

    #: What `rigclock decode --json` prints.
    summary: dict[str, Any] = field(repr=False)
    #: The recording's tables: one, unless its time runs backwards. A folder has none of its own.
    tables: list[ClockTable]
    #: By name, each decoded recording of a folder, or the other pieces of this one's run.
    recordings: dict[str, Result]
    #: The files that were written and kept.
    outputs: list[Path] = field(repr=False)

    @property
    def table(self) -> ClockTable:
        """The one table. It is an error if there are several to choose from."""
        if len(self.tables) == 1:
            return self.tables[0]
        if self.tables:
            raise ValueError(f"time runs backwards in this recording, so it has {len(self.tables)} tables; choose from .tables")
        raise ValueError(f"this is a folder; choose one of {list(self.recordings)[:10]} with .recordings[name].table")

    @property
    def verdict(self) -> str:
        """"good", "check" or "partial". A folder has its worst recording's."""
        verdicts = [self.summary["verdict"]] if self.tables else [each.verdict for each in self.recordings.values()]
        return str(max(verdicts, key=["good", "check", "partial"].index))

    @property
    def problems(self) -> list[str]:
        if self.tables:
            return list(self.summary["problems"] or [])
        return [f"{name}: {problem}" for name, each in self.recordings.items() for problem in each.problems]


def gather(summary: dict[str, Any], outputs: list[str]) -> Result:
    """Load the tables that a summary tells of."""
    entries = summary.get("recordings") or summary.get("other_pieces") or []
    return Result(
        summary,
        [load(path) for path in outputs if TABLE_NAME.search(path)],
        {entry["name"]: gather(entry["summary"], entry["outputs"]) for entry in entries if "outputs" in entry},
        [Path(path) for path in outputs],
    )
