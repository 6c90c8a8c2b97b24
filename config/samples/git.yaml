# The Markdown of a branch, followed as it moves.
#   kubectl create secret generic git --from-literal=token=…
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata:
  name: code
spec:
  knowledgeBase: code
  mode: continuous
  interval: 2m
  sources:
    - name: code
      git:
        url: https://git.example.com/platform/docs.git
        ref: main
        credentialsSecretRef: {name: git}
      include: ["**/*.md"]
