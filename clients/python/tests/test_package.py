import subprocess
import sys
from importlib import metadata
from pathlib import Path

import rigclock
from conftest import CLONE, program


def test_the_installed_wheel_is_what_is_tested():
    assert Path(sys.prefix) in Path(rigclock.__file__).parents
    assert program("--version").split()[-1] == metadata.version("rigclock")
    assert any(file.name == "third-party-licences.txt" for file in metadata.files("rigclock"))


def test_installing_from_git(tmp_path):
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--target", tmp_path,
                    f"git+{CLONE.as_uri()}#subdirectory=clients/python"], check=True)
    said = subprocess.check_output([sys.executable, "-m", "rigclock", "--version"], cwd=tmp_path, text=True)
    assert said.startswith("rigclock version 0.")
    assert (tmp_path / "rigclock/bin/rigclock").exists()
