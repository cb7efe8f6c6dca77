"""One copy of one graph, with its views, alerts and limits, and no I/O. Start at `owner`."""
