name: volserve

x-volserve: &volserve
  build: .
  init: true
  environment:
    # These would override `env_file`, so they give way to a URL in .env or in the shell.
    VOLSERVE_DATABASE_URL: ${VOLSERVE_DATABASE_URL:-postgresql://volserve@postgres:5432/volserve}
    VOLSERVE_BROKER_URL: ${VOLSERVE_BROKER_URL:-redis://redis:6379/0}
    # The API listens beyond its container, so it serves nobody until `docker compose exec api volserve keys create TEAM`.
    VOLSERVE_REQUIRE_KEY: "true"
  # Further VOLSERVE_* settings go in this file.
  env_file:
    - path: .env
      required: false
  # The second leads out, to webhooks and to a database or a broker of your own.
  networks: [backend, default]

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  api:
    <<: *volserve
    command: [volserve, serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]
    depends_on: *after-migration
    restart: unless-stopped
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/health/ready')"]
      interval: 10s
      timeout: 10s
      start_period: 120s

  worker:
    <<: *volserve
    command: [volserve, worker]
    # Against the others' 1024, so that the API answers promptly while every core is busy.
    cpu_shares: 256
    depends_on: *after-migration
    restart: unless-stopped
    healthcheck:
      # The worker touches this file every few seconds while it reaches both Redis and Postgres.
      test: [CMD-SHELL, 'find "$$VOLSERVE_DATA_DIR/worker.alive" -mmin -1 | grep -q .']
      interval: 10s
      timeout: 5s
      start_period: 120s

  scheduler:
    <<: *volserve
    command: [volserve, scheduler]
    depends_on: *after-migration
    restart: unless-stopped
    healthcheck:
      # The scheduler touches this file every second while it reaches Postgres.
      test: [CMD-SHELL, 'find "$$VOLSERVE_DATA_DIR/scheduler.alive" -mmin -1 | grep -q .']
      interval: 10s
      timeout: 5s
      start_period: 30s

  migrate:
    <<: *volserve
    command: [volserve, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: volserve
      POSTGRES_DB: volserve
      # No password to leak: the port is not published, and the network is internal.
      POSTGRES_HOST_AUTH_METHOD: trust
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [backend]
    restart: unless-stopped
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, volserve]
      interval: 2s
      timeout: 5s
      retries: 30

  redis:
    image: redis:7
    # It only wakes workers, so it keeps nothing on disk.
    command: [redis-server, --save, "", --appendonly, "no"]
    networks: [backend]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", ping]
      interval: 2s
      timeout: 5s
      retries: 30

networks:
  backend:
    internal: true

volumes:
  postgres:
