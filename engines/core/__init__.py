"""The graph, its batches of updates, the view interface, the row shapes, changes, and the fold of changes."""
