apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: bimotif
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: bimotif
  endpoints:
    - port: http
      interval: 15s
      # Sent whole, so BIMOTIF_READ_KEYS must hold exactly one key.
      authorization:
        credentials: {name: bimotif-keys, key: BIMOTIF_READ_KEYS}
