"""Sends updates, follows commits, and reports how far the workers have come."""
