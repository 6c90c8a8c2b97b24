# Four workers that embed through OpenAI into PostgreSQL. CloudNativePG makes the Secret CLUSTER-app.
#   kubectl create secret generic openai --from-literal=apiKey=…
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata:
  name: archive
spec:
  knowledgeBase: archive
  workers: 4
  sources:
    - name: archive
      s3: {bucket: archive}
  embedding:
    openai:
      model: text-embedding-3-small
      dimensions: 512
      apiKeySecretRef: {name: openai}
      tokensPerMinute: 1000000
  index:
    postgres:
      dsnSecretRef: {name: vectors-app}
