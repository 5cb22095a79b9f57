#!/bin/sh
# Tests the wheel as users get it: installed in a fresh environment, away from the source.
set -eu
clone=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$MAKE" wheel DIST="$work/dist" ARCHIVE_TARGETS="$(go env GOOS)-$(go env GOARCH)"
cd "$work"
"$PYTHON" -m venv --system-site-packages environment
environment/bin/pip install --quiet --no-index dist/*.whl
cp -R "$clone/clients/python/tests" "$clone/clients/python/pyproject.toml" .
RIGCLOCK_CLONE=$clone PATH=$work/environment/bin:$PATH python -m pytest -q tests "$@"
