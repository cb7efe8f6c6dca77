"""Writes the commits of the changes topic to Neo4j. Start at `store`."""
