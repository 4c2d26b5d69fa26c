# Untested: it has never been applied to a cluster.
#
# A Dask scheduler, its workers and a nightly run, over mutual TLS, with the store in S3. It needs:
#   the image `riskgrid`, from the Dockerfile beside this;
#   the secret riskgrid-tls, with ca.crt, tls.crt and tls.key;
#   the secret riskgrid-s3, with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY;
#   the claim riskgrid-inputs, holding the tables and a job.toml with the settings of kubernetes.toml.
apiVersion: v1
kind: Service
metadata: {name: riskgrid-scheduler}
spec:
  selector: {app: riskgrid-scheduler}
  ports: [{port: 8786}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: riskgrid-scheduler}
spec:
  replicas: 1
  selector: {matchLabels: {app: riskgrid-scheduler}}
  template:
    metadata: {labels: {app: riskgrid-scheduler}}
    spec:
      containers:
        - name: scheduler
          image: riskgrid
          command: [dask, scheduler, --protocol=tls, --port=8786, "--dashboard-address=127.0.0.1:8787"]
          args: [--tls-ca-file=/tls/ca.crt, --tls-cert=/tls/tls.crt, --tls-key=/tls/tls.key]
          resources: {requests: {cpu: "1", memory: 2Gi}, limits: {memory: 2Gi}}
          volumeMounts: [{name: tls, mountPath: /tls, readOnly: true}]
      volumes: [{name: tls, secret: {secretName: riskgrid-tls}}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: riskgrid-worker}
spec:
  replicas: 16
  selector: {matchLabels: {app: riskgrid-worker}}
  template:
    metadata: {labels: {app: riskgrid-worker}}
    spec:
      containers:
        - name: worker
          image: riskgrid
          command: [dask, worker, "tls://riskgrid-scheduler:8786", --nthreads=1, --memory-limit=3GiB, "--dashboard-address=127.0.0.1:0"]
          args: [--tls-ca-file=/tls/ca.crt, --tls-cert=/tls/tls.crt, --tls-key=/tls/tls.key]
          env: [{name: POLARS_MAX_THREADS, value: "1"}]
          envFrom: [{secretRef: {name: riskgrid-s3}}]
          # Above Dask's own limit, so that Dask restarts the worker before the kernel kills the pod.
          resources: {requests: {cpu: "1", memory: 4Gi}, limits: {memory: 4Gi}}
          volumeMounts: [{name: tls, mountPath: /tls, readOnly: true}]
      volumes: [{name: tls, secret: {secretName: riskgrid-tls}}]
---
apiVersion: batch/v1
kind: CronJob
metadata: {name: riskgrid-nightly}
spec:
  schedule: "0 2 * * 2-6"
  timeZone: Etc/UTC  # as the pod's clock, by which the last business day is found
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 14400
  jobTemplate:
    spec:
      activeDeadlineSeconds: 36000  # for all tries, so that none holds up the next night's run
      backoffLimit: 3
      podFailurePolicy:
        rules:  # only the cluster, the store and a signal mend by running again
          - {action: Ignore, onPodConditions: [{type: DisruptionTarget, status: "True"}]}
          - {action: FailJob, onExitCodes: {operator: In, values: [1, 2, 5, 6, 7]}}
      template:
        spec:
          restartPolicy: Never
          containers:
            - name: run
              image: riskgrid
              args: [run, /inputs/job.toml, --as-of=last-history-day, --json]
              envFrom: [{secretRef: {name: riskgrid-s3}}]
              resources: {requests: {cpu: "4", memory: 8Gi}, limits: {memory: 8Gi}}
              volumeMounts:
                - {name: tls, mountPath: /tls, readOnly: true}
                - {name: inputs, mountPath: /inputs, readOnly: true}
          volumes:
            - {name: tls, secret: {secretName: riskgrid-tls}}
            - {name: inputs, persistentVolumeClaim: {claimName: riskgrid-inputs}}
