# Three sites with made-up cars share one limit, through a masked market under mutual TLS.
#   docker compose -f deploy/sites/compose.yml up
# Their pages are at http://127.0.0.1:8081, 8082 and 8083.

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { options: { max-size: 10m } }
  build: &build
    context: ../..
    dockerfile: deploy/Dockerfile
    args: [BUILDER]

x-site: &site
  <<: *confined
  command: [site, /data/site.toml, --simulate]
  restart: unless-stopped
  depends_on:
    setup: { condition: service_completed_successfully }

x-site-settings: &site-settings
  EQUIPOISE_LISTEN: 0.0.0.0:8080
  # For the pages alone, since the cars are made up. A real site has a certificate and a token.
  EQUIPOISE_INSECURE: "true"
  EQUIPOISE_STATE: /data/state
  EQUIPOISE_GRID: /data/grid.toml
  EQUIPOISE_COORDINATOR: coordinator:7400
  EQUIPOISE_TLS: /data/tls
  EQUIPOISE_MIN_HOSTS: "2"

services:
  setup:
    <<: *confined
    build:
      <<: *build
      target: demo-setup
    entrypoint: [sh, /sites/setup.sh]
    network_mode: none
    tmpfs: ["/tmp:uid=65532"]
    volumes:
      - coordinator:/machines/coordinator
      - north:/machines/north
      - east:/machines/east
      - south:/machines/south

  coordinator:
    <<: *confined
    command: [market, /data/grid.toml, --listen, "0.0.0.0:7400", --tls, /data/tls, --masked]
    restart: unless-stopped
    networks: [grid]
    volumes: ["coordinator:/data:ro"]
    depends_on:
      setup: { condition: service_completed_successfully }

  north:
    <<: *site
    environment: { <<: *site-settings, EQUIPOISE_NAME: north }
    networks: [grid, north]
    ports: ["127.0.0.1:${NORTH_PORT:-8081}:8080"]
    volumes: ["north:/data"]
  east:
    <<: *site
    environment: { <<: *site-settings, EQUIPOISE_NAME: east }
    networks: [grid, east]
    ports: ["127.0.0.1:${EAST_PORT:-8082}:8080"]
    volumes: ["east:/data"]
  south:
    <<: *site
    environment: { <<: *site-settings, EQUIPOISE_NAME: south }
    networks: [grid, south]
    ports: ["127.0.0.1:${SOUTH_PORT:-8083}:8080"]
    volumes: ["south:/data"]

networks:
  grid:
    internal: true
  north:
  east:
  south:

volumes:
  coordinator:
  north:
  east:
  south:
