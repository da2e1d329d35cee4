apiVersion: v1
kind: ServiceAccount
metadata:
  name: bimotif
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: bimotif-spark-driver
rules:
  - apiGroups: [""]
    resources: [pods, services, configmaps, persistentvolumeclaims]
    verbs: [create, get, list, watch, patch, update, delete, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: bimotif-spark-driver
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: bimotif-spark-driver}
subjects:
  - {kind: ServiceAccount, name: bimotif}
