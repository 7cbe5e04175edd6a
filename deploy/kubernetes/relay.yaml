# One relay. For another, copy this and replace equipoise-relay throughout. Set `image`, and first:
#   equipoise certs --out pki --relay equipoise-relay=north,east    # the agents that it may pass on
#   kubectl create secret generic equipoise-relay-tls --from-file=pki/relays/equipoise-relay
# Hosts outside the cluster need a service of the type LoadBalancer, and its name in the certificate
# too: --relay equipoise-relay,street.example=north,east. A Secret holds 1 MiB. If that directory is
# larger, share the agents among more relays. A relay stores nothing, so it has no volume.
apiVersion: v1
kind: Service
metadata:
  name: equipoise-relay
spec:
  selector:
    app.kubernetes.io/name: equipoise
    app.kubernetes.io/component: relay
    app.kubernetes.io/instance: equipoise-relay
  ports:
    - { name: rounds, port: 7410 }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: equipoise-relay
spec:
  backoffLimit: 10
  # It exits as a host does: with 4 when the coordinator's pod is evicted, though its own pod shows
  # no disruption. So 4 brings a new pod and costs no retry. Bad input and infeasibility are final.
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
        app.kubernetes.io/component: relay
        app.kubernetes.io/instance: equipoise-relay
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
        - name: relay
          image: equipoise:0.1.1
          args: [relay]
          env:
            - { name: EQUIPOISE_LISTEN, value: "0.0.0.0:7410" }
            - { name: EQUIPOISE_COORDINATOR, value: "equipoise-coordinator:7400" }
            # The coordinator's Job may pause for 10 minutes before it starts another pod.
            - { name: EQUIPOISE_CONNECT_TIMEOUT, value: 15m }
            - { name: EQUIPOISE_TLS, value: /tls }
            - { name: EQUIPOISE_METRICS, value: "0.0.0.0:9400" }
            - { name: EQUIPOISE_LOG_FORMAT, value: json }
          ports:
            - { name: rounds, containerPort: 7410 }
            - { name: metrics, containerPort: 9400 }
          # It is healthy only while it is joined, so a liveness probe would kill it as it waits.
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
      volumes:
        - name: tls
          secret: { secretName: equipoise-relay-tls, defaultMode: 288 } # 0440
