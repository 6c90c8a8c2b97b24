# For people. An IngestionJob runs pods, so this is as much as the right to create Jobs. It joins the
# built-in roles edit and admin, which have that.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: editor
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [ingest.sluice.dev]
    resources: [ingestionjobs, ingressbuffers]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
