#!/usr/bin/env bash
# Indexes the sample handbook in real pods, and asks it a question. cluster.sh runs it.
set -euo pipefail
show() {
  printf '\n$ %s\n' "$*"
  "$@"
}

kubectl create namespace demo >/dev/null
kubectl label namespace demo pod-security.kubernetes.io/enforce=restricted >/dev/null
kubectl config set-context --current --namespace demo >/dev/null
# This cluster has no provisioner, so the volume for the job's claim is made here.
volume=$CLUSTER_STATE/demo-volume
mkdir -m 777 "$volume"
kubectl create -f - >/dev/null <<YAML
apiVersion: v1
kind: PersistentVolume
metadata: {name: demo}
spec:
  capacity: {storage: 10Gi}
  accessModes: [ReadWriteOnce]
  hostPath: {path: $volume}
YAML

show kubectl apply -f config/samples/handbook.yaml
show kubectl wait --for=condition=Complete ingestionjob/handbook --timeout=3m
show kubectl get ingestionjobs
show sluice search --state-dir "$volume" -k 1 "How much vacation do I get?"
