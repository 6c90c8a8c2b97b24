#!/usr/bin/env bash
# Has Prometheus's own promtool parse the alerts and the dashboard's queries, and test the alerts.
set -euo pipefail
cd "$(dirname "$0")/.."
hack/packages.sh jq

# Only the tool is wanted of Debian's package, which would also start a server.
unpacked=${XDG_CACHE_HOME:-$HOME/.cache}/sluice/tools/prometheus
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
if [[ ! -x $unpacked/usr/bin/promtool ]]; then
  ((EUID != 0)) || apt-get update -qq
  mkdir -p "$unpacked"
  (cd "$scratch" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" prometheus && dpkg-deb --extract prometheus_*.deb "$unpacked")
fi

sed '1,/^spec:/d' config/prometheus/alerts.yaml >"$scratch/alerts.yaml"
jq '{groups: [{name: "dashboard", rules: [.panels[] | {record: "panel\(.id)", expr: .targets[].expr}]}]}' \
  config/grafana/sluice.json >"$scratch/dashboard.yaml"
cp test/alerts.yaml "$scratch/test.yaml"
"$unpacked/usr/bin/promtool" check rules "$scratch"/{alerts,dashboard}.yaml
"$unpacked/usr/bin/promtool" test rules "$scratch/test.yaml"
