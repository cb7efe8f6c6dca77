"""Spanners: Elkin's and the greedy one, each kept under updates or built in a single pass."""
