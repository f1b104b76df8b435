# Run `crashcall secrets` first. docs/guides/deploying.md has the steps and the variables of .env.

x-container: &container
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

x-environment: &environment
  CRASHCALL_MQTT_URL: mqtt://crashcall:${BROKER_PASSWORD:?run crashcall secrets}@mosquitto:1883
  CRASHCALL_REDIS_URL: redis://:${REDIS_PASSWORD:?run crashcall secrets}@redis:6379
  CRASHCALL_DATA_DIR: /data
  CRASHCALL_LOG_JSON: ${CRASHCALL_LOG_JSON:-true}

# Settings and templates. A crashcall.toml in the working folder is read if it is there.
x-config: &config ./deploy/config:/etc/crashcall:ro

x-open-files: &open-files
  nofile: {soft: 131072, hard: 131072}

x-service: &service
  <<: *container
  build: {context: ., dockerfile: deploy/Dockerfile}
  env_file: .env
  environment: *environment
  working_dir: /etc/crashcall
  volumes: [*config]
  depends_on: [mosquitto, redis]
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-check: &check
  interval: 30s
  timeout: 10s
  retries: 2
  start_period: 60s

services:
  detector:
    <<: *service
    command: [detector]
    healthcheck: {<<: *check, test: [CMD, crashcall, health, detector]}

  locator:
    <<: *service
    command: [locator]
    volumes: [*config, "data:/data"]
    healthcheck: {<<: *check, test: [CMD, crashcall, health, locator]}

  notifier:
    <<: *service
    command: [notifier]
    healthcheck: {<<: *check, test: [CMD, crashcall, health, notifier]}

  console:
    <<: *service
    command: [console]
    environment:
      <<: *environment
      CRASHCALL_HTTP_HOST: 0.0.0.0
      CRASHCALL_HTTP_PORT: "8080"
    volumes: [*config, "data:/data"]
    healthcheck: {<<: *check, test: [CMD, crashcall, health, console]}

  ingress:
    <<: *service
    command: [ingress]
    environment:
      <<: *environment
      CRASHCALL_HTTP_HOST: 0.0.0.0
      CRASHCALL_INGRESS_HTTP_PORT: "8080"
      CRASHCALL_TRACKER_HOST: 0.0.0.0
      CRASHCALL_TRACKER_PORT: "5027"
      CRASHCALL_INGRESS_PUBLIC_PORT: ${CRASHCALL_TRACKER_PORT:-0}
    ulimits: *open-files
    healthcheck: {<<: *check, test: [CMD, crashcall, health, ingress]}

  # One address for any number of consoles and ingresses, which could not share a host port.
  proxy:
    <<: *container
    image: nginx:1.28-alpine
    volumes: ["./deploy/nginx/nginx.conf:/etc/nginx/nginx.conf:ro"]
    ports:
      - ${CONSOLE_BIND:-127.0.0.1}:${CONSOLE_PORT:-8080}:8080
      # With no port set, Docker picks a free one, so nothing else on this host is in the way.
      - ${TRACKER_BIND:-127.0.0.1}:${CRASHCALL_TRACKER_PORT:-}:5027
      - ${TRACKER_BIND:-127.0.0.1}:${CRASHCALL_TRACKER_PORT:-}:5027/udp
    ulimits: *open-files
    depends_on: [console, ingress]
    healthcheck: {<<: *check, test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/health"]}

  # `crashcall secrets --https HOST` turns it on. Until then, ports 80 and 443 are left alone.
  https:
    <<: *container
    profiles: [https]
    image: caddy:2.10-alpine
    environment:
      HTTPS_HOST: ${HTTPS_HOST:-localhost}
      HTTPS_ISSUER: ${HTTPS_ISSUER:-acme}
    volumes: ["./deploy/caddy:/etc/caddy:ro", "https:/data"]
    ports: ["${HTTPS_BIND:-0.0.0.0}:80:80", "${HTTPS_BIND:-0.0.0.0}:443:443"]
    depends_on: [proxy]
    healthcheck: {<<: *check, test: [CMD, nc, -z, 127.0.0.1, "443"]}

  mosquitto:
    <<: *container
    image: eclipse-mosquitto:2.0
    working_dir: /mosquitto
    entrypoint: [sh, config/start.sh]
    init: true
    environment:
      BROKER_PASSWORD: ${BROKER_PASSWORD:?run crashcall secrets}
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
      - ./deploy/secrets/broker:/mosquitto/secrets:ro
      - mosquitto:/mosquitto/data
    ports: ["${BROKER_BIND:-127.0.0.1}:${BROKER_PORT:-8883}:8883"]
    ulimits: *open-files
    stop_grace_period: 60s  # it saves its queues as it stops
    healthcheck:
      <<: *check
      test:
        - CMD-SHELL
        - mosquitto_sub -h 127.0.0.1 -p 1883 -u crashcall -P "$$BROKER_PASSWORD" -t none -E -W 5

  redis:
    <<: *container
    image: redis:7.2-alpine
    command: >
      redis-server --port 6379 --bind 0.0.0.0 --dir /data
      --requirepass ${REDIS_PASSWORD:?run crashcall secrets}
      --appendonly yes --appendfsync always --save "" --maxmemory-policy noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run crashcall secrets}
    volumes: ["redis:/data"]
    healthcheck: {<<: *check, test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]}

  bridge:
    <<: *service
    profiles: [kafka]
    # Any account may join a shared subscription and swallow its share, so the name is a secret.
    command: [bridge, --name, "1", --share, "${BRIDGE_GROUP:?run crashcall secrets}"]
    depends_on: [mosquitto, redis, kafka]
    healthcheck: {<<: *check, test: [CMD, crashcall, health, bridge]}

  kafka:
    <<: *container
    profiles: [kafka]
    image: apache/kafka:3.9.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_MESSAGE_MAX_BYTES: "2097152"  # whatever Mosquitto lets through
      # Frames hold positions, and erasure cannot reach them here.
      KAFKA_LOG_RETENTION_HOURS: "24"
      KAFKA_LOG_ROLL_HOURS: "1"
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck: {<<: *check, test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/9092"]}

volumes:
  data:
  https:
  kafka:
  mosquitto:
  redis:
