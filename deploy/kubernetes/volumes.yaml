# Each party's volume, and a pod through which files get in and out, since `kubectl cp` needs tar
# and the Equipoise image has none. Copy north's part for each host. Before the Jobs:
#   kubectl apply -f volumes.yaml
#   kubectl wait --for=condition=Ready pod/equipoise-coordinator-files pod/equipoise-north-files
#   kubectl cp split/market.json equipoise-coordinator-files:/data/market.json
#   kubectl cp north-agents equipoise-north-files:/data/agents    # a directory of agent files
#   kubectl delete pod equipoise-coordinator-files equipoise-north-files
# After the run, apply this again and `kubectl cp equipoise-north-files:/data/out schedules`.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: equipoise-coordinator
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 1Gi }
---
apiVersion: v1
kind: Pod
metadata:
  name: equipoise-coordinator-files
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  terminationGracePeriodSeconds: 1
  securityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    fsGroup: 65532
    seccompProfile: { type: RuntimeDefault }
  containers:
    - name: files
      image: busybox:1.37
      command: [sleep, "3600"]
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: { drop: [ALL] }
      volumeMounts:
        - { name: data, mountPath: /data }
  volumes:
    - name: data
      persistentVolumeClaim: { claimName: equipoise-coordinator }
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: equipoise-north
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 1Gi }
---
apiVersion: v1
kind: Pod
metadata:
  name: equipoise-north-files
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  terminationGracePeriodSeconds: 1
  securityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    fsGroup: 65532
    seccompProfile: { type: RuntimeDefault }
  containers:
    - name: files
      image: busybox:1.37
      command: [sleep, "3600"]
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: { drop: [ALL] }
      volumeMounts:
        - { name: data, mountPath: /data }
  volumes:
    - name: data
      persistentVolumeClaim: { claimName: equipoise-north }
