# The smallest job: a knowledge base and a source. It embeds with the local model into SQLite.
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata:
  name: handbook
spec:
  knowledgeBase: handbook
  sources:
    - name: handbook
      configMap: {name: handbook}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: handbook
data:
  leave.md: |
    # Annual leave

    Every employee has 28 days of paid annual leave. Ask your manager two weeks
    ahead. Up to five unused days carry over into the next year.
  sickness.md: |
    # Sickness

    Tell your team before ten if you are too unwell to work. From the fourth day
    of an illness we need a doctor's certificate.
  expenses.md: |
    # Expenses

    Rail fares, hotels and meals on business trips are reimbursed with the next
    salary. Upload the receipts within thirty days.
  equipment.md: |
    # Lost or stolen equipment

    Report a missing laptop or phone to the security desk at once, so that it can
    be wiped remotely. A replacement is sent the next working day.
  releases.md: |
    # Releases

    Changes reach production through the pipeline, after one review. If error
    rates rise after a deployment, roll back first and investigate afterwards.
  passwords.txt: |
    Credentials live in the shared vault and nowhere else. If you are locked out
    of your account, the help desk resets it after a video call.
