#!/usr/bin/env bash
# Runs a command against a one-node cluster that has Sluice installed.   cluster.sh COMMAND [ARG...]
#
# It installs dist/image.tar and dist/install.yaml. The cluster's logs are kept if the command fails.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ -n ${CLUSTER_STATE:-} ]]; then
  ctr -n k8s.io images import dist/image.tar >/dev/null
  kubectl apply -f dist/install.yaml >/dev/null
  kubectl wait --for=condition=Established customresourcedefinitions --all >/dev/null
  kubectl -n sluice-system rollout status deployment/sluice-operator --timeout=2m >&2
  exec "$@"
fi

if ((EUID != 0)); then
  echo "The one-node cluster needs root, for its namespaces and containers." >&2
  exit 1
fi
hack/packages.sh runc containernetworking-plugins iproute2 iptables busybox-static openssl
kubernetes=$(hack/tool.sh kubernetes etcd kube-apiserver kubectl kube-controller-manager kube-scheduler kubelet)
containerd=$(hack/tool.sh containerd containerd containerd-shim-runc-v2 ctr)
export PATH=$PWD/bin:$kubernetes:$containerd:$PATH

echo "Starting a one-node cluster" >&2
state=$(mktemp -d)
if ! hack/one-node.sh "$state" hack/cluster.sh "$@"; then
  rm -rf "$state/containerd" "$state/etcd"
  echo "The cluster's logs are in $state" >&2
  exit 1
fi
rm -rf "$state"
