"""Reads updates from files in common formats, which are detected from the content. Start at `reading`."""
