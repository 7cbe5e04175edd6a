# One host, named north: copy this for each. Set `image`. First fill its volume as volumes.yaml
# says, and:
#   kubectl create secret generic equipoise-north-tls --from-file=pki/hosts/north
# A Secret holds 1 MiB. If pki/hosts/north/agents.json is larger, copy that whole directory to
# /data/tls as well, point EQUIPOISE_TLS there, and drop the volume named tls.
apiVersion: batch/v1
kind: Job
metadata:
  name: equipoise-north
spec:
  backoffLimit: 10
  # Bad input and infeasibility are final. A host exits with 4 when the coordinator's pod is
  # evicted, and its own pod shows no disruption then, so 4 too brings a new pod and costs no retry.
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      - action: Ignore
        onExitCodes: { operator: In, values: [4] }
      - action: FailJob
        onExitCodes: { operator: In, values: [2, 3] }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: equipoise
        app.kubernetes.io/component: agent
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
        - name: agent
          image: equipoise:0.1.1
          args: [agent, /data/agents]
          env:
            # A host that needs no relay dials equipoise-coordinator:7400.
            - { name: EQUIPOISE_COORDINATOR, value: "equipoise-relay:7410" }
            # Raise it towards the number of hosts in the run. With fewer, this one exits with 5.
            - { name: EQUIPOISE_MIN_HOSTS, value: "3" }
            # The relay's or the coordinator's Job may pause for 10 minutes before another pod.
            - { name: EQUIPOISE_CONNECT_TIMEOUT, value: 15m }
            - { name: EQUIPOISE_TLS, value: /tls }
            # The end of a run relies on a file here that must outlive the pod.
            - { name: EQUIPOISE_OUT, value: /data/out }
            - { name: EQUIPOISE_METRICS, value: "0.0.0.0:9400" }
            - { name: EQUIPOISE_LOG_FORMAT, value: json }
          ports:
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
          secret: { secretName: equipoise-north-tls, defaultMode: 288 } # 0440
        - name: data
          persistentVolumeClaim: { claimName: equipoise-north }
