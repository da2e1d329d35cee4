apiVersion: v1
kind: Service
metadata:
  name: bimotif
spec:
  clusterIP: None
  ports:
    - name: http
      port: 8080
      targetPort: http
