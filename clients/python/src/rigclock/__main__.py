"""The `rigclock` command of an installed wheel, and `python -m rigclock`."""
import os
import subprocess
import sys

from ._program import BUNDLED


def main() -> None:
    if not BUNDLED.exists():
        sys.exit("this package was built without Go, so it holds no rigclock program; install a wheel from `make wheel`")
    command = [str(BUNDLED), *sys.argv[1:]]
    if os.name == "nt":  # there, exec does not wait
        sys.exit(subprocess.call(command))
    os.execv(BUNDLED, command)


if __name__ == "__main__":
    main()
