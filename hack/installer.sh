#!/usr/bin/env bash
# Writes config/default as one file, for an image.   installer.sh KUBECTL IMAGE FILE
set -euo pipefail
kubectl=$1 image=$2 file=$3
mkdir -p "$(dirname "$file")"
manifests=$("$kubectl" kustomize "$(dirname "$0")/../config/default")
echo "${manifests//image: sluice:dev/image: $image}" >"$file"
