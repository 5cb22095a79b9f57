# shellcheck shell=bash
need_packages flake8 mypy python3-pytest python3-venv python3-neo python3-h5py python3-scipy octave unzip git
