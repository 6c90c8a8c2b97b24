# A job that stays and takes documents over HTTP, the alerts first.
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngressBuffer
metadata:
  name: changes
spec:
  mode: latestByKey
  capacity: 5000
  ordering: fifo
  lanes:
    - {name: urgent, priority: 3, when: "item.id.startsWith('alerts/')"}
    - {name: backfill, minItems: 5}
---
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata:
  name: tickets
spec:
  knowledgeBase: tickets
  mode: continuous
  sources:
    - name: events
      push: {}
      bufferRef: {name: changes}
