# The pages of a site's sitemap, but for its blog.
apiVersion: ingest.sluice.dev/v1alpha1
kind: IngestionJob
metadata:
  name: site
spec:
  knowledgeBase: site
  sources:
    - name: site
      web:
        sitemap: https://www.example.com/sitemap.xml
      exclude: ["blog/**"]
