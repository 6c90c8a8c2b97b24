# A folder of a bucket, each night. Without the Secret, the pod's own identity is used.
#   kubectl create secret generic s3 --from-literal=AWS_ACCESS_KEY_ID=… --from-literal=AWS_SECRET_ACCESS_KEY=…
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata:
  name: reports
spec:
  knowledgeBase: reports
  schedule: "0 3 * * *"
  sources:
    - name: reports
      s3:
        endpoint: https://s3.example.com
        bucket: company
        prefix: reports/
        credentialsSecretRef: {name: s3}
