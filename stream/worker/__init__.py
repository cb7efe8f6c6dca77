"""The worker process, with the Faust agents and their supervisor. `engine_agent` holds the commit protocol."""
