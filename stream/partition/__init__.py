"""Turns input records into the records of a transaction, with no I/O. Start at `state`."""
