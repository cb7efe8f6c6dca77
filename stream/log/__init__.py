"""Access to the topics: an interface, its Kafka implementation, and recovery. Start at `interface`."""
