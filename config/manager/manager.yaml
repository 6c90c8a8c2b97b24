apiVersion: apps/v1
kind: Deployment
metadata:
  name: operator
  namespace: system
spec:
  replicas: 1
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: sluice
      app.kubernetes.io/component: operator
  template:
    metadata:
      labels: *labels
    spec:
      serviceAccountName: operator
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        # Workers run the image of this container.
        - name: manager
          image: sluice:dev
          args:
            - operator
            - --leader-elect
            - --metrics-bind-address=:8080
            - --routes-bind-address=:8443
            - --cert-dir=/etc/sluice/tls
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
          ports:
            - {name: metrics, containerPort: 8080}
            - {name: probes, containerPort: 8081}
            - {name: https, containerPort: 8443}
          livenessProbe:
            httpGet: {path: /healthz, port: probes}
            periodSeconds: 20
          readinessProbe:
            httpGet: {path: /readyz, port: probes}
            periodSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/sluice/tls, readOnly: true}
      volumes:
        # Without this Secret the routes use a certificate that nobody has signed.
        - name: tls
          secret: {secretName: sluice-operator-tls, optional: true}
