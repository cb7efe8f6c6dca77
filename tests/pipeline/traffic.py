"""Seeded updates, as messages."""

ALL_VIEWS = """
views.near = { kind = "tree", roots = [0, 1] }
views.table = { kind = "routes" }
views.skeleton = { kind = "spanner", stretch = 4 }
"""
APPROXIMATE_VIEWS = """
views.rough = { kind = "routes", over = "thin" }
views.thin = { kind = "spanner", method = "greedy", stretch = 2.5 }
views.lazy = { kind = "lazy_tree", root = 0, epsilon = 1 }
views.some_pairs = { kind = "oracle", epsilon = 0.5, pairs = [[0, 9], [3, "4"]] }
"""


def update(rng, vertices):
    source, target, roll = rng.randrange(vertices), rng.randrange(vertices), rng.random()
    if roll < 0.02:
        return {"op": "delete_vertex", "vertex": source}
    if roll < 0.45:
        return {"op": "delete", "source": source, "target": target}
    return {"source": source, "target": str(target), "weight": rng.choice([0, 1, 1, 1, 1.25, 2, 7.1])}


def message(rng, graph, vertices=10):
    if rng.random() < 0.7:
        return {"graph": graph, **update(rng, vertices)}
    return {"graph": graph, "updates": [update(rng, vertices) for _ in range(rng.randint(1, 6))]}


def churn(deployment, rng, graphs, rounds, partitions=1):
    """In rounds that each wait for the engines, so that there are many commits."""
    with deployment.client() as client:
        for _ in range(rounds):
            for _ in range(8):
                deployment.produce(message(rng, rng.choice(graphs)), partition=rng.randrange(partitions))
            deployment.producer.flush()
            client.wait()
