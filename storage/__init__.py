"""The Neo4j store: its schema, a writer that merges commits, and a reader.

This package knows the three row shapes, but nothing about Kafka or the algorithms.
"""
