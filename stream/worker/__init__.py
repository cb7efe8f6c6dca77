"""The worker process, which runs the agents of one role."""
