"""The configuration: `settings` defines it, and `file` reads and checks it."""
