"""Builds the wheel, with the rigclock program inside. It is pip's build back end (PEP 517), and a script.

It needs only Go and the standard library. So one machine builds every platform's wheel,
and an install from git fetches no build tools.
"""
from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
REPOSITORY = PROJECT.parents[1]

# The program is static, so any libc will do. Go 1.26 needs macOS 12.
PLATFORM_TAGS = {
    "linux-amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux-arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "windows-amd64": "win_amd64",
    "darwin-arm64": "macosx_12_0_arm64",
    "darwin-amd64": "macosx_12_0_x86_64",
}


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    """Build for this machine. Without Go, the package uses a rigclock on the PATH."""
    target = None
    if shutil.which("go"):
        target = "-".join(run("go", "env", "GOHOSTOS", "GOHOSTARCH").split())
    return build(Path(wheel_directory), clone_version(), target if target in PLATFORM_TAGS else None)


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise NotImplementedError("the package is built from a whole clone of rigclock, and has no source distribution")


def run(*command: str, **environment: str) -> str:
    return subprocess.check_output(command, cwd=REPOSITORY, env={**os.environ, **environment}, text=True).strip()


def clone_version() -> str:
    """The version that the Makefile would give."""
    base = re.findall(r"(?m)^VERSION \?= ([\d.]+)", (REPOSITORY / "Makefile").read_text("utf-8"))[0]
    try:
        return f"{base}+git" + run("git", "log", "-1", "--format=%cd.%h", "--date=format:%Y%m%d%H%M%S")
    except (OSError, subprocess.CalledProcessError):
        return f"{base}+git0"


def compile_program(target: str, version: str) -> bytes:
    system, architecture = target.split("-")
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "rigclock")
        run("go", "build", "-trimpath", "-o", str(program),
            "-ldflags", f"-s -w -X github.com/rigclock/rigclock/cmd/internal/cli.version={version}", "./cmd/rigclock",
            GOOS=system, GOARCH=architecture, CGO_ENABLED="0")
        return program.read_bytes()


def setting(key: str) -> str:
    """A one-line value of pyproject.toml. Python has no TOML reader before 3.11."""
    return str(re.findall(rf'(?m)^{key} = \[?"(.*)"\]?$', (PROJECT / "pyproject.toml").read_text("utf-8"))[0])


def build(folder: Path, version: str, target: str | None, notices: Path | None = None) -> str:
    """Write a wheel as packaging.python.org/specifications/binary-distribution-format has it, and return its name."""
    package, info = PROJECT / "src" / "rigclock", f"rigclock-{version}.dist-info"
    platforms = PLATFORM_TAGS[target] if target else "any"
    files = {f"rigclock/{path.name}": path.read_bytes() for path in sorted(package.iterdir()) if path.is_file()}
    if target:
        files["rigclock/bin/rigclock" + (".exe" if target.startswith("windows") else "")] = compile_program(target, version)
    if notices:
        files[f"{info}/{notices.name}"] = notices.read_bytes()
    for name, lines in {
        "METADATA": ["Metadata-Version: 2.1", "Name: rigclock", f"Version: {version}", f"Summary: {setting('description')}",
                     f"Requires-Python: {setting('requires-python')}", f"Requires-Dist: {setting('dependencies')}"],
        "WHEEL": ["Wheel-Version: 1.0", "Generator: rigclock", "Root-Is-Purelib: true",
                  *(f"Tag: py3-none-{platform}" for platform in platforms.split("."))],
        "entry_points.txt": ["[console_scripts]", f"rigclock = {setting('rigclock')}"],
    }.items():
        files[f"{info}/{name}"] = "".join(line + "\n" for line in lines).encode()
    record = "".join(f"{name},sha256={digest(content)},{len(content)}\n" for name, content in files.items())
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()

    folder.mkdir(parents=True, exist_ok=True)
    wheel = folder / f"rigclock-{version}-py3-none-{platforms}.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, (0o100755 if "/bin/" in name else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel.name


def digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()


if __name__ == "__main__":
    if len(sys.argv) < 5:
        sys.exit("usage: wheel_builder.py FOLDER VERSION NOTICES TARGET...")
    for each in sys.argv[4:]:
        print(build(Path(sys.argv[1]), sys.argv[2], each, Path(sys.argv[3])))
