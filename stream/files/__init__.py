"""Reads updates from files as people have them. The content decides the format, and `reading` is the way in."""
