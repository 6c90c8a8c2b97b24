# A folder on a volume. `sluice run -f` ignores the claim, and starts the path at this file.
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata:
  name: manuals
spec:
  knowledgeBase: manuals
  sources:
    - name: manuals
      files: {claimName: manuals, path: manuals}
      include: ["**/*.md", "**/*.txt"]
      exclude: ["drafts/**"]
  chunking: {size: 200, overlap: 20}
  index:
    sqlite: {size: 20Gi}
  pod:
    resources:
      requests: {cpu: "2", memory: 512Mi}
      limits: {cpu: "2", memory: 1Gi}
