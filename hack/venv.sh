#!/usr/bin/env bash
# Makes a Python environment in the user's cache, once, and prints its bin folder.   venv.sh REQUIREMENTS
set -euo pipefail
venv=${XDG_CACHE_HOME:-$HOME/.cache}/sluice/tools/python-$(cksum <"$1" | cut -d' ' -f1)
if [[ ! -e $venv/complete ]]; then
  echo "Installing the Python packages of $1. This happens once; they are kept in $venv" >&2
  python3 -m venv --clear "$venv"
  "$venv/bin/pip" install --quiet --requirement "$1" >&2
  touch "$venv/complete"
fi
echo "$venv/bin"
