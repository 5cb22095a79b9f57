# shellcheck shell=bash
# These write recordings, read the ones that our tests write, and load our outputs, so that
# we do not only read our own.
need_packages ffmpeg python3-numpy python3-neo python3-mne
