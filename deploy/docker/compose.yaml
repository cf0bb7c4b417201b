# lrcd with Postgres, Prometheus and Grafana, beside an lnd on the same Linux host.
# docs/install.md has the steps.
#
# All share the host's network and listen on loopback only. So lrcd reaches lnd at an
# address that lnd's certificate lists, and nothing is open to other machines.
name: lrcd

x-service: &service
  network_mode: host
  restart: unless-stopped

services:
  lrcd:
    <<: *service
    # make image builds it. An image of this name in a registry is a stranger's.
    image: lrcd
    pull_policy: never
    environment:
      LRCD_DB: postgres://lrcd:${POSTGRES_PASSWORD:?set it in .env}@127.0.0.1:5437/lrcd?sslmode=disable
    volumes:
      - /etc/lrcd:/etc/lrcd:ro
      - lrcd:/var/lib/lrcd
    depends_on:
      postgres:
        condition: service_healthy
    stop_grace_period: 60s
    cap_drop: [ALL]

  postgres:
    <<: *service
    image: postgres:17
    command: [postgres, -c, listen_addresses=127.0.0.1]
    environment:
      PGPORT: "5437"
      POSTGRES_USER: lrcd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      # Left alone, the image trusts every connection from loopback.
      POSTGRES_INITDB_ARGS: --auth-host=scram-sha-256
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=lrcd]
      interval: 5s

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/usr/share/lrcd/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ../prometheus:/usr/share/lrcd/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_SERVER_HTTP_PORT: ${GRAFANA_PORT:-3000}
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /usr/share/lrcd/grafana/dashboards/lrcd-overview.json
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/usr/share/lrcd/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  lrcd:
  postgres:
  prometheus:
  grafana:
