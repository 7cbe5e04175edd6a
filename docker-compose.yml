# The demo: `docker compose up` prints the equilibrium of deploy/demo/game.toml and exits.
# Each container mounts one volume, which holds its own data and credentials and nobody else's.
# Reports are masked. North and east have no route to the coordinator, and go through the relay.

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-machine: &machine
  <<: *confined
  build: &build
    context: .
    dockerfile: deploy/Dockerfile
    args: [BUILDER]
  networks: [grid]
  healthcheck:
    test: [CMD, /equipoise, health]
    interval: 1s
    timeout: 6s
    retries: 10

x-settings: &settings
  EQUIPOISE_TLS: /data/tls
  EQUIPOISE_OUT: /data/out
  EQUIPOISE_METRICS: 127.0.0.1:9400

x-agent: &agent
  <<: *machine
  command: [agent, /data/agent.json]
  environment: &agent-settings
    <<: *settings
    EQUIPOISE_COORDINATOR: coordinator:7400
    EQUIPOISE_MIN_HOSTS: "4"
  depends_on:
    coordinator: { condition: service_healthy }

x-relayed-agent: &relayed-agent
  <<: *agent
  networks: [street]
  environment:
    <<: *agent-settings
    EQUIPOISE_COORDINATOR: relay:7410
  depends_on:
    relay: { condition: service_healthy }

services:
  setup:
    <<: *confined
    build:
      <<: *build
      target: demo-setup
    network_mode: none
    tmpfs: ["/tmp:uid=65532"]
    volumes:
      - coordinator:/machines/coordinator
      - relay:/machines/relay
      - north:/machines/north
      - east:/machines/east
      - south:/machines/south
      - west:/machines/west

  coordinator:
    <<: *machine
    command: [coordinator, /data/market.json]
    environment:
      <<: *settings
      EQUIPOISE_LISTEN: 0.0.0.0:7400
      EQUIPOISE_MASKED: "true"
      EQUIPOISE_CHECKPOINT: /data/run.checkpoint
    volumes: ["coordinator:/data"]
    depends_on:
      setup: { condition: service_completed_successfully }

  relay:
    <<: *machine
    command: [relay]
    networks: [grid, street]
    environment:
      <<: *settings
      EQUIPOISE_LISTEN: 0.0.0.0:7410
      EQUIPOISE_COORDINATOR: coordinator:7400
    volumes: ["relay:/data:ro"]
    depends_on:
      coordinator: { condition: service_healthy }

  north:
    <<: *relayed-agent
    volumes: ["north:/data"]
  east:
    <<: *relayed-agent
    volumes: ["east:/data"]
  south:
    <<: *agent
    volumes: ["south:/data"]
  west:
    <<: *agent
    volumes: ["west:/data"]

networks:
  grid:
    internal: true
  street:
    internal: true

volumes:
  coordinator:
  relay:
  north:
  east:
  south:
  west:
