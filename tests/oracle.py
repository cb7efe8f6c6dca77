"""What the right answers are, by NetworkX alone."""

import functools
import math

import networkx as nx


def apply(model, updates):
    """Apply pathwatch's tuples to a NetworkX graph."""
    for update in updates:
        if len(update) == 1:
            model.remove_nodes_from(update)
        elif update[2] is None:
            model.remove_edges_from([update[:2]])
        elif update[0] != update[1]:
            model.add_edge(update[0], update[1], weight=update[2])
    model.remove_nodes_from(list(nx.isolates(model)))


def length(model, source, target, hops=False):
    return 1 if hops and model.has_edge(source, target) else model[source][target]["weight"]


def distances(model, roots, direction="from", radius=None, hops=False):
    if not roots:
        return {}
    model = model.reverse() if direction == "to" and model.is_directed() else model.copy()
    model.add_nodes_from(roots)
    weight = (lambda *_: 1) if hops else "weight"
    return nx.multi_source_dijkstra_path_length(model, set(roots), cutoff=radius, weight=weight)


def edge_rows(model):
    ends = (lambda u, v: (u, v)) if model.is_directed() else (lambda u, v: tuple(sorted((u, v), key=str)))
    return {ends(u, v): weight for u, v, weight in model.edges(data="weight")}


def model_of(rows):
    model = nx.Graph()
    model.add_weighted_edges_from((*ends, weight) for ends, weight in rows.items())
    return model


def check_tree(model, rows, roots, direction="from", radius=None, hops=False):
    """`rows` maps a vertex to (distance, via, root)."""
    assert {vertex: row[0] for vertex, row in rows.items()} == distances(model, roots, direction, radius, hops)
    for vertex, (distance, via, root) in rows.items():
        if vertex in roots:
            assert (via, root) == (None, vertex)
            continue
        arc = (via, vertex) if direction == "from" else (vertex, via)
        assert rows[via][0] + length(model, *arc, hops) == distance
        assert rows[via][2] == root
        assert follow(vertex, lambda at: rows[at][1], len(rows)) == root


def check_routes(model, rows, sources=None, targets=None, hops=False):
    """`rows` maps (source, target) to (distance, via). Sums may round by the end that they start from."""
    truth = {
        (source, target): distance
        for target in model
        for source, distance in distances(model, [target], "to", hops=hops).items()
    }
    assert rows.keys() == {
        (source, target)
        for source, target in truth
        if source != target and source in (sources or model) and target in (targets or model)
    }
    for (source, target), (distance, via) in rows.items():
        assert math.isclose(distance, truth[source, target], rel_tol=1e-12)
        assert math.isclose(distance, length(model, source, via, hops) + truth[via, target], rel_tol=1e-12)
        follow(source, lambda at, target=target: rows.get((at, target), (0, None))[1], len(model))


def check_index(model, rows, pairs=(), hops=False):
    """As `check_routes`, for the watched pairs. The rest of a path need not be watched, so no chain is followed."""
    truth = {target: distances(model, [target], "to", hops=hops) for _, target in pairs if target in model}
    assert rows.keys() == {(source, target) for source, target in pairs if source in truth.get(target, ())}
    for (source, target), (distance, via) in rows.items():
        onward = distances(nx.restricted_view(model, [source], []), [target], "to", hops=hops)[via]
        assert math.isclose(distance, truth[target][source], rel_tol=1e-12)
        assert math.isclose(distance, length(model, source, via, hops) + onward, rel_tol=1e-12)


def exact_rows(model, rows, tolerance, roots=None, direction="from", radius=None, hops=False, **_):
    """The rows with their true distances, of which each must be within the tolerance. Only a tree has `roots`."""
    to = functools.cache(lambda target: distances(model, [target], "to", hops=hops))
    of_tree = None if roots is None else distances(model, roots, direction, radius, hops)
    exact = {key: (to(key[1])[key[0]] if roots is None else of_tree[key], *row[1:]) for key, row in rows.items()}
    for key, row in rows.items():
        assert abs(row[0] - exact[key][0]) <= (tolerance + 1e-12) * exact[key][0], "a row is beyond its tolerance"
    return exact


def check_lazy_tree(model, rows, root, epsilon):
    truth = distances(model, [root], hops=True)
    assert rows.keys() == truth.keys()
    assert rows[root] == (0, None, root)
    tree = nx.DiGraph((via, vertex) for vertex, (_, via, _) in rows.items() if vertex != root)
    assert all(model.has_edge(*arc) for arc in tree.edges)
    tree.add_node(root)
    depths = nx.single_source_shortest_path_length(tree, root)
    for vertex, (distance, _, row_root) in rows.items():
        assert truth[vertex] <= depths[vertex] <= distance <= (1 + epsilon) * truth[vertex]
        assert row_root == root


def check_oracle(model, rows, epsilon, pairs=()):
    truth = {source: distances(model, [source]) for source, _ in pairs}
    assert rows.keys() == {(source, target) for source, target in pairs if target in truth[source]}
    for (source, target), (distance, via) in rows.items():
        assert distance <= (2 + epsilon) * truth[source][target] * (1 + 1e-12)
        assert length(model, source, via) + distances(model, [via])[target] <= distance * (1 + 1e-12)


def check_stretch(model, kept, stretch):
    """Every edge of `model` has a short enough path among the `kept` rows."""
    shortest = functools.cache(functools.partial(nx.single_source_dijkstra_path_length, model_of(kept)))
    for source, target, weight in model.edges(data="weight"):
        assert shortest(source)[target] <= stretch * weight * (1 + 1e-12)


def check_spanner(model, kept, stretch):
    assert kept.items() <= edge_rows(model).items()
    check_stretch(model, kept, stretch)


def follow(start, step, limit):
    for _ in range(limit + 1):
        if step(start) is None:
            return start
        start = step(start)
    raise AssertionError(f"the chain through {start!r} loops")


def fold(rows, changes):
    """Fold changes, as dicts, into `rows`. Each must follow from the last, and change something."""
    seen = set()
    for change in changes:
        key = change["vertex"] if "vertex" in change else (change["source"], change["target"])
        extras = tuple(change[field] for field in ("via", "root") if field in change)
        row = (change["new"], *extras) if extras else change["new"]
        was = rows.pop(key, None)
        assert key not in seen
        assert change["old"] == (was[0] if extras and was else was)
        seen.add(key)
        if change["new"] is None:
            assert was is not None
            assert all(extra is None for extra in extras)
        else:
            assert row != was, change
            rows[key] = row
    return rows
