"""The topics: their interface, Kafka behind it, and recovery from them. Start at `interface`."""
