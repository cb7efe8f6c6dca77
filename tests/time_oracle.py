"""Which links a graph with a clock has, one update at a time. It goes by the docs alone."""

import math

import networkx as nx


class Timeline:
    """`model` is the NetworkX graph of the edges inside the window."""

    def __init__(self, directed=False, window=None):
        self.model = nx.DiGraph() if directed else nx.Graph()
        self.links = {}  # by id, or without one by the ends: (ends, weight, time)
        self.window, self.clock, self.late = window, None, 0  # an infinite window is a clock alone
        self._parallel = {}  # by the ends, the keys of their links

    def set_window(self, window):
        self.window = window
        if window is None:
            self.clock = None
            self.links = {key: (ends, weight, None) for key, (ends, weight, _) in self.links.items()}
        self._expire()

    def apply(self, updates):
        """The fields of messages, or pathwatch's tuples."""
        for update in updates:
            self._apply(update if isinstance(update, dict) else fields_of(update))
            self._expire()

    def _apply(self, update):
        op, time = update.get("op", "set"), update.get("time") if self.window else None
        if time is not None and self.clock is None:
            self.links = {key: (ends, weight, time) for key, (ends, weight, _) in self.links.items()}
        if time is not None:
            self.clock = max(time, time if self.clock is None else self.clock)
        ends = self._ends(update["source"], update["target"]) if "source" in update else None
        if op == "set" and "reverse_weight" in update:
            for way in self._ways(update):
                closed = {"target": way["source"]} if "link" in way else {"op": "delete"}
                self._apply(way | (closed if way["weight"] is None else {}))
        elif op == "set":
            self._set(update.get("link", ends), ends, update.get("weight", 1), self.clock if time is None else time)
        elif op == "delete" and "link" in update:
            self._remove([update["link"], f"{update['link']}#reverse"])
        elif op == "delete":
            self._remove(self._parallel.get(ends, ()))
        elif op == "delete_vertex":
            self._remove(key for ends, keys in self._parallel.items() if update["vertex"] in ends for key in keys)

    def _ways(self, update):
        there = dict(update)
        weights = there["weight"], there.pop("reverse_weight")
        if not self.model.is_directed():
            return [there | {"weight": min((it for it in weights if it is not None), default=None)}]
        back = there | {"source": there["target"], "target": there["source"], "weight": weights[1]}
        return [there, back | ({"link": f"{there['link']}#reverse"} if "link" in there else {})]

    def _ends(self, source, target):
        return (source, target) if self.model.is_directed() else tuple(sorted((source, target), key=str))

    def _set(self, key, ends, weight, time):
        if ends[0] == ends[1] and key == ends:
            return
        if time is not None and (time <= self.clock - self.window or (key in self.links and time < self.links[key][2])):
            self.late += 1
            return
        self._expire()
        back = self.links.get(back_key := f"{key}#reverse")
        spares_back = back and ends[0] == ends[1] and time is not None and time < back[2]
        self._remove([key] if spares_back else [key, back_key])
        if ends[0] != ends[1]:
            self._add(key, ends, weight, time)
            if back and self.model.is_directed():
                self._add(back_key, ends[::-1], back[1], None if time is None else max(time, back[2]))

    def _add(self, key, ends, weight, time):
        self.links[key] = ends, weight, time
        self._parallel.setdefault(ends, set()).add(key)
        self._reweigh(ends)

    def _expire(self):
        if self.clock is not None:
            self._remove(key for key, (_, _, time) in self.links.items() if time <= self.clock - self.window)

    def _remove(self, keys):
        for key in [key for key in keys if key in self.links]:
            ends = self.links.pop(key)[0]
            self._parallel[ends].remove(key)
            self._reweigh(ends)

    def _reweigh(self, ends):
        if self._parallel[ends]:
            self.model.add_edge(*ends, weight=min(self.links[key][1] for key in self._parallel[ends]))
        else:
            del self._parallel[ends]
            self.model.remove_edge(*ends)
            self.model.remove_nodes_from([end for end in ends if not self.model.degree(end)])

    def link_between(self, source, target):
        """As a path names it: the shortest, then the latest, then the first by id."""
        found = [
            (weight, math.inf if time is None else -time, key if isinstance(key, str) else "")
            for key in self._parallel[self._ends(source, target)]
            for _, weight, time in [self.links[key]]
        ]
        weight, time, link = min(found)
        return {"link": link or None, "weight": weight, "time": None if time == math.inf else -time}


def fields_of(update):
    if len(update) == 1:
        return {"op": "delete_vertex", "vertex": update[0]}
    ends = {"source": update[0], "target": update[1]}
    return ends | ({"op": "delete"} if update[2] is None else {"weight": update[2]})


def random_update(rng, names, now, weights=(1, 1, 2, 0.5)):
    """Mostly on time, and often late, at an equal time, or with none."""
    ends, link = {"source": rng.choice(names), "target": rng.choice(names)}, {"link": f"link {rng.randrange(12)}"}
    edge = ends | {"weight": rng.choice(weights)}
    others = [{"op": "delete"} | ends, {"op": "delete"} | link, {"op": "tick", "time": now}]
    update = rng.choice([edge, edge, edge, edge | link, edge | link, edge | link, *others])
    return update | ({"time": now - rng.choice([0, 0, 0, 1, 2, 5, 10, 40])} if rng.random() < 0.85 else {})


def with_ways_back(rng, update):
    """Often gives a `set` two directions, of which one may be closed, or aims an update at a way back."""
    draw = rng.random()
    if draw < 0.4 and "weight" in update:
        return update | {
            "weight": rng.choice([update["weight"]] * 3 + [None]),
            "reverse_weight": rng.choice([1, 3, None]),
        }
    return update | {"link": update["link"] + "#reverse"} if draw < 0.5 and "link" in update else update
