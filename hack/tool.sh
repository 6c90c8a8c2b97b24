#!/usr/bin/env bash
# Builds pinned tools into the user's cache, once, and prints the folder that holds them.
#
#   tool.sh MODULE NAME...
#
# MODULE is a folder of hack/tools, and each NAME is a `tool` of its go.mod.
set -euo pipefail
module=$1
shift
cd "$(dirname "$0")/tools/$module"

pins=$(cat go.mod go.sum | cksum | cut -d' ' -f1)
bin=${XDG_CACHE_HOME:-$HOME/.cache}/sluice/tools/$module-$pins
mkdir -p "$bin"

ldflags='-s -w'
if [[ $module == kubernetes ]]; then
  # Without a version, the API server cannot tell which of its features are on.
  ldflags+=" -X k8s.io/component-base/version.gitVersion=$(go list -m -f '{{.Version}}' k8s.io/kubernetes)"
fi

for name; do
  [[ -x $bin/$name ]] && continue
  case $name in
    etcd) package=go.etcd.io/etcd/server/v3 ;;
    *) package=$(go mod edit -json | grep -oE "[^\"]+/$name(/v[0-9]+)?\"" | tr -d '"' | tail -n 1) ;;
  esac
  echo "Building $name from source. This happens once; it is kept in $bin" >&2
  [[ $name == kube-apiserver ]] && echo "This is the long one: up to 10 minutes on two cores." >&2
  CGO_ENABLED=0 go build -tags 'no_btrfs no_devmapper no_zfs' -gcflags all=-dwarf=false -ldflags "$ldflags" \
    -o "$bin/$name.$$" "$package"
  mv "$bin/$name.$$" "$bin/$name"
done
echo "$bin"
