# Kafka, Neo4j and a worker. The worker reads ./pathwatch.toml: see docs/operations.md.
name: pathwatch

services:
  kafka:
    image: apache/kafka:4.1.0
    ports:
      - "127.0.0.1:9092:9092"
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: ["CMD", "/opt/kafka/bin/kafka-topics.sh", "--bootstrap-server", "kafka:19092", "--list"]
      interval: 10s
      timeout: 20s
      retries: 12
    restart: unless-stopped

  neo4j:
    image: neo4j:5.26-community
    ports:
      - "127.0.0.1:7474:7474"
      - "127.0.0.1:7687:7687"
    environment:
      NEO4J_AUTH: neo4j/${PATHWATCH_NEO4J_PASSWORD:?choose a password of 8 or more characters for Neo4j}
      # For follow = true. The image has APOC Core, so nothing is downloaded.
      NEO4J_PLUGINS: '["apoc"]'
      NEO4J_apoc_trigger_enabled: "true"
      NEO4J_apoc_trigger_refresh: "1000"
      NEO4J_dbms_security_procedures_unrestricted: apoc.trigger.*
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_dbms_security_http__access__control__allow__origin: http://127.0.0.1:7474
      NEO4J_server_memory_heap_max__size: 2g
    volumes:
      - neo4j:/data
    healthcheck:
      test: ["CMD-SHELL", "NEO4J_USERNAME=neo4j NEO4J_PASSWORD=\"$${NEO4J_AUTH#neo4j/}\" cypher-shell 'RETURN 1'"]
      interval: 10s
      timeout: 20s
      retries: 12
    restart: unless-stopped

  worker:
    build: .
    environment:
      PATHWATCH_KAFKA_BOOTSTRAP: kafka:19092
      PATHWATCH_NEO4J_URI: bolt://neo4j:7687
      PATHWATCH_NEO4J_PASSWORD: ${PATHWATCH_NEO4J_PASSWORD}
    volumes:
      - type: bind
        source: ./pathwatch.toml
        target: /etc/pathwatch/pathwatch.toml
        read_only: true
    depends_on:
      kafka:
        condition: service_healthy
      neo4j:
        condition: service_healthy
    healthcheck:
      test: ["CMD-SHELL", "pathwatch status --json | grep -q '\"engine_workers\":[1-9]'"]
      interval: 15s
      timeout: 30s
      retries: 4
    stop_grace_period: 90s
    restart: unless-stopped

volumes:
  kafka:
  neo4j:
