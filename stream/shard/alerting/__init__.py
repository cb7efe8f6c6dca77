"""Alert rules, and their timers."""
