"""Messages, files, the two agents and the client.

Everything downstream is a fold of one log of commits per partition:

    updates -> engine agent -> changes -> store agent -> Neo4j
                    '-> alerts, rejected, snapshots, state

Start at `engine_agent`, which holds the commit protocol. `transport` and `supervisor` feed both agents
from Faust, and `recovery` rebuilds the current rows from the logs.
"""
