# Needs the .env that `ci-dance setup` writes. See docs/operating.md.
name: ci-dance

x-app: &app
  build: .
  env_file: .env
  environment:
    REDIS_URL: redis://redis:6379
    HOST: 0.0.0.0
    PORT: "3000"
    CI_DANCE_DATA_DIR: /data
  depends_on:
    redis:
      condition: service_healthy
  # Reaps ended sandboxes.
  init: true
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 1m
  logging: &logging
    driver: local

services:
  web:
    <<: *app
    command: [serve, --role, web]
    # Put a proxy that ends TLS in front of it.
    ports: ["127.0.0.1:3000:3000"]
    security_opt: ["no-new-privileges:true"]

  worker:
    <<: *app
    command: [serve, --role, worker]
    deploy:
      replicas: 2
    volumes: ["work:/data"]
    # What bubblewrap needs. It needs no capability, and no privileged mode.
    security_opt:
      - no-new-privileges:true
      # Docker's default filter refuses new user namespaces.
      - seccomp=unconfined
      # Its AppArmor profile refuses mounts.
      - apparmor=unconfined
      # The kernel mounts no new /proc while parts of the container's are masked.
      - systempaths=unconfined
      # With SELinux, add label=disable.

  redis:
    image: redis:7-alpine
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 24
    restart: unless-stopped
    logging: *logging

volumes:
  redis:
  work:
