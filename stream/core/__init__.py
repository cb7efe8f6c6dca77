"""From input records to what a transaction writes, with no I/O. Start at `partition_state`."""
