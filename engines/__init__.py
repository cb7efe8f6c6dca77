"""Graphs, and views that are kept current from them. No I/O, no clock, no global randomness.

An update goes to a `Graph`, which nets it into its adjacency lists, lets each view's kernel repair its
own rows, and returns all that changed. The Python classes here check options and shape answers; the
Cython modules, whose names start with an underscore, do the work on numbered vertices.
"""
