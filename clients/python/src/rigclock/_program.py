"""Running the rigclock program, which does all the decoding."""
from __future__ import annotations

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping

if TYPE_CHECKING:
    from ._result import Result

BUNDLED = Path(__file__).with_name("bin") / ("rigclock.exe" if os.name == "nt" else "rigclock")


class DecodeError(RuntimeError):
    """A recording could not be decoded. Of a folder, `result` holds those that could."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class DecodeWarning(UserWarning):
    """A problem of a decoded recording. Read it before you use the times."""


def find() -> str:
    if BUNDLED.exists():
        return str(BUNDLED)
    # The command that this package installed would only lead back here.
    own = Path(sysconfig.get_path("scripts"))
    program = shutil.which("rigclock", path=os.pathsep.join(folder for folder in os.get_exec_path() if Path(folder) != own))
    if program is None:
        raise DecodeError("the rigclock program is neither in this package nor on the PATH; install a wheel from `make wheel`")
    return program


def flags(options: Mapping[str, object]) -> list[str]:
    """Turn total_channels=40 into --total-channels=40, and roi=(1, 2, 3, 4) into --roi=1,2,3,4."""
    return [
        f"--{name.replace('_', '-')}=" + (",".join(map(str, value)) if isinstance(value, (tuple, list)) else str(value))
        for name, value in options.items() if value is not None
    ]


def run_decode(path: str | os.PathLike[str], options: Mapping[str, object]) -> tuple[dict[str, Any], list[str]]:
    """Return the program's summary and its warnings."""
    done = subprocess.run([find(), "decode", "--json", *flags(options), "--", os.fspath(path)],
                          stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace")
    said = done.stderr.splitlines()
    if not done.stdout:
        message = "\n".join(line.removeprefix("rigclock: ") for line in said if not line.startswith("Run '"))
        if done.returncode == 2 and not message.startswith(("panic", "fatal")):
            raise ValueError(message)
        raise DecodeError(message or f"the rigclock program ended with status {done.returncode}")
    return json.loads(done.stdout), [line.removeprefix("warning: ") for line in said if line.startswith("warning: ")]
