apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - statefulset.yaml
  - service.yaml
labels:
  - pairs:
      app.kubernetes.io/name: bimotif
    includeSelectors: true
images:
  - name: bimotif
    newTag: 0.1.0
# The server refuses to start while both are empty. Set them in an overlay of your own, with
# `behavior: replace`, and keep that out of version control.
secretGenerator:
  - name: bimotif-keys
    literals:
      - BIMOTIF_API_KEYS=
      - BIMOTIF_READ_KEYS=
generatorOptions:
  disableNameSuffixHash: true
