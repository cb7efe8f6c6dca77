"""What feeds a graph beside the updates topic. Start at `interface`."""
