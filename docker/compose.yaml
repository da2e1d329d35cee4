# export BIMOTIF_API_KEYS=$(openssl rand -hex 24) BIMOTIF_METRICS_KEY=$(openssl rand -hex 24)
# docker compose -f docker/compose.yaml up --build
name: bimotif

services:
  bimotif:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: bimotif
    environment:
      BIMOTIF_API_KEYS: ${BIMOTIF_API_KEYS:?set it to a key of at least 16 characters}
      BIMOTIF_READ_KEYS: ${BIMOTIF_METRICS_KEY:?set it to the read-only key that Prometheus will use}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["data:/data"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 4g
    stop_grace_period: 30s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    secrets: [metrics-key]
    restart: unless-stopped

secrets:
  metrics-key:
    environment: BIMOTIF_METRICS_KEY

volumes:
  data:
  prometheus:
