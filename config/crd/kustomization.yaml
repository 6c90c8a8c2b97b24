apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - bases/ingest.sluice.dev_ingestionjobs.yaml
  - bases/ingest.sluice.dev_ingressbuffers.yaml
