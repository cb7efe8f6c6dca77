"""The user's Neo4j as an input: its outbox, and imports. Start at `input`."""
