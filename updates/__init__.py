"""Reads and checks updates, wherever they come from. Start at `checks`."""
