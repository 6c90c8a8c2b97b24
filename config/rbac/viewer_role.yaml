# For people. It joins the built-in roles view, edit and admin.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: viewer
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [ingest.sluice.dev]
    resources: [ingestionjobs, ingressbuffers]
    verbs: [get, list, watch]
