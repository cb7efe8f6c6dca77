"""The pipeline on Kafka: the two agents, HTTP and the client.

Everything downstream is a fold of one log of commits per partition:

    updates -> engine agent -> changes -> store agent -> Neo4j
                    '-> alerts, rejected, snapshots, state

Start at `worker/engine_agent.py`, which holds the commit protocol. `log/recovery.py` rebuilds the rows from the logs.
"""
