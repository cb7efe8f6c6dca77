"""The Neo4j store: its schema, a writer that merges commits, and the reading and following of the user's own graph.

This package knows the three row shapes, but nothing about Kafka or the algorithms.
"""
