"""From a path to bytes or lines: containers, encodings, and the kinds of file that are not read."""
