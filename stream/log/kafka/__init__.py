"""The log on Kafka. Start at `log`."""
