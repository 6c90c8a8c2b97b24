apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sluice-system
resources:
  - monitors.yaml
  - alerts.yaml
