# Set `image` to where you pushed it. First fill its volume as volumes.yaml says, and:
#   kubectl create secret generic equipoise-coordinator-tls --from-file=pki/coordinator
# The certificate must name equipoise-coordinator. Hosts and relays outside the cluster need a
# service of the type LoadBalancer, and its name in the certificate too.
# Runs are masked, which a host of release 0.1.0 cannot do. While you have such a host, drop
# EQUIPOISE_MASKED here and EQUIPOISE_MIN_HOSTS on every host.
apiVersion: v1
kind: Service
metadata:
  name: equipoise-coordinator
spec:
  selector:
    app.kubernetes.io/name: equipoise
    app.kubernetes.io/component: coordinator
  ports:
    - { name: rounds, port: 7400 }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: equipoise-coordinator
spec:
  backoffLimit: 10
  # The first rule that fits decides. An evicted or preempted pod exits with 4 and is replaced.
  # Otherwise bad input, infeasibility and a limit are final, and a crash or lost agents resume.
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      - action: FailJob
        onExitCodes: { operator: In, values: [2, 3, 4] }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: equipoise
        app.kubernetes.io/component: coordinator
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: coordinator
          image: equipoise:0.1.1
          args: [coordinator, /data/market.json]
          env:
            - { name: EQUIPOISE_LISTEN, value: "0.0.0.0:7400" }
            - { name: EQUIPOISE_MASKED, value: "true" }
            - { name: EQUIPOISE_CHECKPOINT, value: /data/run.checkpoint }
            # A host's or a relay's Job may pause for 10 minutes before it starts another pod.
            - { name: EQUIPOISE_JOIN_TIMEOUT, value: 15m }
            - { name: EQUIPOISE_ROUND_TIMEOUT, value: 15m }
            - { name: EQUIPOISE_TLS, value: /tls }
            - { name: EQUIPOISE_OUT, value: /data/out }
            - { name: EQUIPOISE_METRICS, value: "0.0.0.0:9400" }
            - { name: EQUIPOISE_LOG_FORMAT, value: json }
          ports:
            - { name: rounds, containerPort: 7400 }
            - { name: metrics, containerPort: 9400 }
          readinessProbe:
            grpc: { port: 9400 }
            periodSeconds: 2
          resources:
            requests: { cpu: 100m, memory: 128Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: data, mountPath: /data }
      volumes:
        - name: tls
          secret: { secretName: equipoise-coordinator-tls, defaultMode: 288 } # 0440
        - name: data
          persistentVolumeClaim: { claimName: equipoise-coordinator }
