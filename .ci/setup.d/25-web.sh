# shellcheck shell=bash
need_packages chromium fonts-dejavu-core
