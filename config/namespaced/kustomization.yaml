# An operator that serves only the namespace that it is in, and has no right outside it:
#   kubectl apply -k config/crd
#   kubectl apply -k config/namespaced
# For another namespace, set `namespace` in a kustomization of your own that has this as a resource.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sluice-system
namePrefix: sluice-
labels:
  - pairs:
      app.kubernetes.io/name: sluice
resources:
  - ../rbac
  - ../manager
patches:
  - target: {kind: ClusterRole}
    options: {allowKindChange: true}
    patch: |
      - {op: replace, path: /kind, value: Role}
  - target: {kind: ClusterRoleBinding}
    options: {allowKindChange: true}
    patch: |
      - {op: replace, path: /kind, value: RoleBinding}
      - {op: replace, path: /roleRef, value: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: sluice-operator}}
  - target: {kind: Deployment}
    patch: |
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --namespaces=$(POD_NAMESPACE)}
