"""The Faust agents and their supervisor. `engine_agent` holds the commit protocol."""
