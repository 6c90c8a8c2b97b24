apiVersion: v1
kind: Service
metadata:
  name: operator
  namespace: system
spec:
  selector:
    app.kubernetes.io/name: sluice
    app.kubernetes.io/component: operator
  ports:
    - {name: https, port: 443, targetPort: https}
