"""The format of what pathwatch stores in Kafka, or sends through it."""
