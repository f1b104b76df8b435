"""The ways in: straight off MQTT, or through a bridge and Kafka."""
