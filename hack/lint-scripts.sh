#!/usr/bin/env bash
# Lints the shell scripts and the Python.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$(hack/venv.sh hack/tools/linters.txt):$PATH
shellcheck .ci/run hack/*.sh
ruff check .
find . -name '*.py' -exec ruff format --check --quiet {} +
find . -name '*.py' -exec mypy --strict --ignore-missing-imports {} +
