"""Graphs, and views that are kept current from them. No I/O, no clock, no global randomness.

A `Graph` applies a batch of updates to its adjacency lists, passes the net edge changes to each view's kernel to
repair that view's rows, and returns all changes. The Python classes here check options and format answers. The Cython
kernels, whose names start with an underscore, do the work on numbered vertices.
"""
