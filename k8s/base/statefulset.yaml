apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bimotif
spec:
  # A second replica would have graphs and jobs of its own.
  replicas: 1
  serviceName: bimotif
  template:
    spec:
      automountServiceAccountToken: false
      # The Service's own variables would start with BIMOTIF_, like the settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: bimotif
          image: bimotif
          env:
            - {name: BIMOTIF_SHUTDOWN_GRACE, value: 20s}
          envFrom:
            - secretRef: {name: bimotif-keys}
          ports:
            - {name: http, containerPort: 8080}
          # The pool and the memory budget size themselves from these limits.
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 50Gi}
