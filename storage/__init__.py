"""The Neo4j store: its schema, a writer that merges commits, and a reader.

It knows the three shapes of row, and nothing of Kafka or of the algorithms.
"""
