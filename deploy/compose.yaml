# Three replicas behind HAProxy on 127.0.0.1:50051, with Grafana on 127.0.0.1:3000.
#   REDIS_PASSWORD=$(openssl rand -hex 16) docker-compose -p reckon -f deploy/compose.yaml up --build

x-replica: &replica
  build: ..
  environment:
    RECKON_STORE: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379
    # Maps must outlast this Redis, which writes nothing to disk.
    RECKON_MAP_DIR: /var/lib/reckon/maps
  volumes: ["maps:/var/lib/reckon"]
  depends_on: [redis]
  restart: unless-stopped
  stop_grace_period: 15s
  read_only: true
  cpus: 2
  mem_limit: 3g

volumes:
  maps:

services:
  replica1: *replica
  replica2: *replica
  replica3: *replica

  redis:
    image: redis:7-alpine
    # A checkpoint is stale within seconds, so nothing is written to disk. At maxmemory the replicas evict.
    command: [redis-server, --save, "", --maxmemory, 1gb, --requirepass, "${REDIS_PASSWORD}"]
    restart: unless-stopped

  haproxy:
    image: haproxy:2.6-alpine
    environment:
      RECKON_BIND: ":50051"
      RECKON_REPLICA_1: replica1:50051
      RECKON_REPLICA_2: replica2:50051
      RECKON_REPLICA_3: replica3:50051
    volumes: ["./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    ports: ["127.0.0.1:50051:50051"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.42.0
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./alerts.yaml:/etc/prometheus/alerts.yaml:ro
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:10.4.2
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/reckon.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/reckon.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/reckon.json:ro
    ports: ["127.0.0.1:3000:3000"]
