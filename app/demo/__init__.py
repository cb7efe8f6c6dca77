"""The demo: a real backbone, made-up failures, and answers checked against NetworkX."""
