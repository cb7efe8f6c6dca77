"""The graph, its batches of updates, the view interface, the shapes of row, and changes with their fold."""
