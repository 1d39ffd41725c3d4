# Needs the image that the Dockerfile builds, and a Secret:
#   kubectl create secret generic reckon --from-file=tokens --from-file=redis-password
apiVersion: apps/v1
kind: Deployment
metadata: {name: reckon}
spec:
  selector: {matchLabels: {app: reckon}}
  strategy: {rollingUpdate: {maxUnavailable: 0, maxSurge: 1}}
  template:
    metadata:
      labels: {app: reckon}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      # The pause below, the drain timeout, and a margin.
      terminationGracePeriodSeconds: 20
      # A Service named reckon would set RECKON_ variables of its own.
      enableServiceLinks: false
      containers:
        - name: reckond
          image: reckon:0.1.0
          env:
            - {name: RECKON_STORE, value: "redis://reckon-redis:6379"}
            - {name: RECKON_STORE_PASSWORD_FILE, value: /secrets/redis-password}
            - {name: RECKON_TOKENS_FILE, value: /secrets/tokens}
            # Maps share Redis's memory, and end with it. To keep them, set RECKON_MAP_DIR to a
            # ReadWriteMany volume.
            - {name: RECKON_MAX_MAP_MIB, value: "256"}
            - {name: RECKON_DRAIN_TIMEOUT, value: "10"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          readinessProbe: {grpc: {port: 50052}, periodSeconds: 2}
          livenessProbe: {grpc: {port: 50052}, periodSeconds: 10}
          # Lets the pod leave the Service first, so that its clients resume elsewhere at the first try.
          lifecycle: {preStop: {exec: {command: [sleep, "5"]}}}
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 3Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts: [{name: secrets, mountPath: /secrets, readOnly: true}]
      volumes: [{name: secrets, secret: {secretName: reckon}}]
---
apiVersion: v1
kind: Service
metadata: {name: reckon}
spec:
  selector: {app: reckon}
  ports: [{name: grpc, port: 50051, appProtocol: kubernetes.io/h2c}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: reckon}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app: reckon}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: reckon}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: reckon}
  minReplicas: 3
  maxReplicas: 30
  # Leaves room for the sessions of a replica that dies.
  metrics:
    - type: Resource
      resource: {name: cpu, target: {type: Utilization, averageUtilization: 60}}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600
      policies: [{type: Pods, value: 1, periodSeconds: 60}]
