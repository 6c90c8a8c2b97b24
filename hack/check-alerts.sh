#!/usr/bin/env bash
# Has Prometheus's own promtool parse the alerts and the dashboard's queries, and test the alerts.
set -euo pipefail
cd "$(dirname "$0")/.."
hack/packages.sh jq
promtool=$(hack/unpack.sh prometheus)/usr/bin/promtool
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

sed '1,/^spec:/d' config/prometheus/alerts.yaml >"$scratch/alerts.yaml"
jq '{groups: [{name: "dashboard", rules: [.panels[] | {record: "panel\(.id)", expr: .targets[].expr}]}]}' \
  config/grafana/sluice.json >"$scratch/dashboard.yaml"
cp test/alerts.yaml "$scratch/test.yaml"
"$promtool" check rules "$scratch"/{alerts,dashboard}.yaml
"$promtool" test rules "$scratch/test.yaml"
