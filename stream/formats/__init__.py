"""The format of every message that pathwatch reads from Kafka or writes to it."""
