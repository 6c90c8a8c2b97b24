#!/usr/bin/env bash
# Builds the Dockerfile with buildah, and pulls nothing.   image-archive.sh IMAGE FILE
#
# This machine stands in for the base images: the build stages borrow its toolchain and caches, and
# the last one gets copies of the few libraries that a distroless image would have.
set -euo pipefail
image=$1 file=$(realpath -m "$2")
cd "$(dirname "$0")/.."
hack/packages.sh buildah
scratch=$(mktemp -d)
buildah() { command buildah --root "$scratch/storage" --runroot "$scratch/run" --storage-driver vfs "$@"; }
trap 'rm -rf "$scratch"' EXIT

# The stages then find everything in the caches.
go mod download
bin/sluice bundle "$scratch/bundle"

# stand_in NAME FOLDER [OPTION...] makes an image of a folder.
stand_in() {
  local container
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$2" /
  buildah config --label stand-in="$1" "${@:3}" "$container"
  buildah commit --quiet --rm "$container" "localhost/$1" >/dev/null
}

cache=${XDG_CACHE_HOME:-$HOME/.cache}
mkdir -p "$scratch"/tools/{etc,tmp}
for dir in bin lib lib64; do ln -s usr/$dir "$scratch/tools/$dir"; done
stand_in tools "$scratch/tools" --env "PATH=$(go env GOROOT)/bin:/usr/bin" --env "XDG_CACHE_HOME=$cache" \
  --env "GOCACHE=$(go env GOCACHE)" --env "GOMODCACHE=$(go env GOMODCACHE)" \
  --env GOPROXY=off --env GOTOOLCHAIN=local --env GOFLAGS=-buildvcs=false
borrowed=()
for dir in /usr:ro /etc/alternatives:ro "$(go env GOROOT):ro" "$(go env GOMODCACHE):rw" "$(go env GOCACHE):rw" "$cache/sluice:rw"; do
  borrowed+=(--volume "${dir%:*}:$dir")
done

mkdir "$scratch/base"
ldd bin/sluice "$scratch"/bundle/libonnxruntime* | awk '/^\t/' | grep -o '/[^ ]*' | sort -u |
  xargs cp --parents --dereference --target-directory "$scratch/base" /etc/ssl/certs/ca-certificates.crt
stand_in base "$scratch/base"

echo "Building $image into $file" >&2
buildah bud --quiet --isolation chroot --pull-never "${borrowed[@]}" --tag localhost/built \
  --build-arg GO_IMAGE=localhost/tools --build-arg PYTHON_IMAGE=localhost/tools --build-arg BASE_IMAGE=localhost/base . >/dev/null
mkdir -p "$(dirname "$file")"
rm -f "$file"
buildah push --quiet localhost/built "docker-archive:$file:$image"
