apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bimotif
spec:
  template:
    spec:
      serviceAccountName: bimotif
      automountServiceAccountToken: true
      # The user of Spark's image.
      securityContext: {runAsUser: 185, fsGroup: 185}
      containers:
        - name: bimotif
          env:
            - {name: POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: POD_NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            # Each job's driver takes about a gigabyte of this pod, outside the server's budget.
            - {name: BIMOTIF_MEMORY, value: 5GiB}
            - {name: BIMOTIF_SPARK_MASTER, value: "k8s://https://kubernetes.default.svc"}
            # Shards run beside the executor's JVM, so their memory is its overhead.
            - name: BIMOTIF_SPARK_CONF
              value: >-
                spark.kubernetes.container.image=bimotif-spark:0.1.0;
                spark.kubernetes.namespace=$(POD_NAMESPACE);
                spark.kubernetes.driver.pod.name=$(POD_NAME);
                spark.driver.host=$(POD_IP);
                spark.authenticate=true;
                spark.executor.instances=8;
                spark.executor.cores=4;
                spark.task.cpus=4;
                spark.executor.memoryOverhead=4g;
                spark.jars.ivy=/tmp/ivy;
                spark.ui.enabled=false
