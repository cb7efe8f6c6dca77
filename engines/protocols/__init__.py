"""The papers' distributed protocols as state machines, and a simulated network to run them on.

`router` is all that a transport needs to know. The protocols import nothing of `network` or `simulation`.
"""
