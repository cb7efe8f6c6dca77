"""The worker's read-only HTTP: routes on request, health, metrics and the live page. Start at `server`."""
