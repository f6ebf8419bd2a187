# docs/deployment.md explains this file. Secrets and settings go in docker/.env.
name: eegtriage

x-database: &database
  EEGTRIAGE_DATABASE_URL: postgresql://eegtriage@postgres/eegtriage
  # Outside the URL, so that no character needs escaping.
  PGPASSWORD: &password ${POSTGRES_PASSWORD:?set it in docker/.env}

x-logging: &logging
  driver: json-file
  options: { max-size: 50m, max-file: "5" }

x-eegtriage: &eegtriage
  image: eegtriage
  pull_policy: never
  env_file: [.env]
  environment:
    <<: *database
    # Only the API needs it.
    EEGTRIAGE_API_KEY: ""
  volumes: ["data:/data", &certs "${CERTS_DIR:-./certs}:/certs:ro"]
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [outside, database]
  logging: *logging
  restart: unless-stopped
  # Longer than EEGTRIAGE_DRAIN_S.
  stop_grace_period: 30s
  # Only the API has a port. A worker's heartbeat shows in /readyz and /metrics.
  healthcheck: { disable: true }
  depends_on:
    migrate: { condition: service_completed_successfully }

services:
  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: eegtriage
      POSTGRES_PASSWORD: *password
      POSTGRES_INITDB_ARGS: --data-checksums
    # An error's details quote the row, which may hold a patient's id.
    command: [postgres, -c, log_error_verbosity=terse]
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [database]
    shm_size: 256m
    logging: *logging
    restart: unless-stopped
    healthcheck:
      # Over TCP: while it makes the database, the server listens on its socket alone.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, eegtriage]
      interval: 5s
      retries: 12

  # This one builds the image that the API and the workers share.
  migrate:
    <<: *eegtriage
    build:
      context: ..
      args:
        BASE_IMAGE: ${BASE_IMAGE:-python:3.11-slim-bookworm}
    pull_policy: build
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  api:
    <<: *eegtriage
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    environment:
      <<: *database
      EEGTRIAGE_API_KEY: ${EEGTRIAGE_API_KEY:?set it in docker/.env}
    # Plain HTTP, so for this machine alone: others come through a TLS proxy.
    ports: ["${API_ADDRESS:-127.0.0.1:8000}:8000"]
    volumes: ["data:/data", *certs, "${MODELS_DIR:-../models}:/models:ro"]
    healthcheck:
      test: [CMD, python3, /opt/eegtriage/probe.py, /readyz]
      interval: 10s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *eegtriage
    command: [worker]
    deploy:
      replicas: ${WORKERS:-2}

networks:
  outside:
  database:
    internal: true

volumes:
  database:
  data:
