#!/usr/bin/env bash
# Unpacks a Debian package into the user's cache, once, and prints its folder.   unpack.sh NAME
# Installing it would also start its server.
set -euo pipefail
unpacked=${XDG_CACHE_HOME:-$HOME/.cache}/sluice/tools/debian-$1
if [[ ! -d $unpacked ]]; then
  ((EUID != 0)) || apt-get update -qq >&2
  mkdir -p "$(dirname "$unpacked")"
  scratch=$(mktemp -d "$unpacked.XXXXXX")
  trap 'rm -rf "$scratch"' EXIT
  (cd "$scratch" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$1" && dpkg-deb --extract ./*.deb files) >&2
  mv "$scratch/files" "$unpacked"
fi
echo "$unpacked"
