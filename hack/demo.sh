#!/usr/bin/env bash
# Indexes the sample handbook on this machine, and asks it some questions.
set -euo pipefail
cd "$(dirname "$0")/.."
show() {
  printf '\n$ sluice %s\n' "$*"
  bin/sluice "$@"
}
show run -f config/samples/handbook.yaml
for question in "How much vacation do I get?" "Someone took my computer" "Who pays for my train ticket?"; do
  printf '\n$ sluice search -f config/samples/handbook.yaml -k 1 "%s"\n' "$question"
  bin/sluice search -f config/samples/handbook.yaml -k 1 "$question"
done
