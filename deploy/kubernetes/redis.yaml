# One Redis without persistence: if it restarts, running sessions store themselves again within seconds.
apiVersion: apps/v1
kind: Deployment
metadata: {name: reckon-redis}
spec:
  strategy: {type: Recreate}
  selector: {matchLabels: {app: reckon-redis}}
  template:
    metadata: {labels: {app: reckon-redis}}
    spec:
      containers:
        - name: redis
          image: redis:7-alpine
          command: [sh, -c, 'exec redis-server --save "" --maxmemory 1500mb --requirepass "$(cat /secrets/redis-password)"']
          readinessProbe: {tcpSocket: {port: 6379}}
          resources: {requests: {cpu: 500m, memory: 2Gi}}
          securityContext: {runAsUser: 999, allowPrivilegeEscalation: false}
          volumeMounts: [{name: secrets, mountPath: /secrets, readOnly: true}]
      volumes:
        - name: secrets
          secret: {secretName: reckon, items: [{key: redis-password, path: redis-password}]}
---
apiVersion: v1
kind: Service
metadata: {name: reckon-redis}
spec:
  selector: {app: reckon-redis}
  ports: [{port: 6379}]
