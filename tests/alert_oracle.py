"""What the alerts must be, from whole tables after each commit. It goes by docs/alerts.md alone."""

import math
from collections import defaultdict

from tests import oracle

VIEWS = """
views.near = { kind = "tree", roots = [0] }
views.table = { kind = "routes" }
"""
RULES = """
alerts.cut = { view = "near", unreachable = true }
alerts.far = { view = "near", above = 2 }
alerts.close = { view = "near", vertices = [3, 4, "5"], below = 1.25 }
alerts.jump = { view = "near", changed_by = 1 }
alerts.moved = { view = "near", route_changed = true }
alerts.moved_7 = { view = "near", vertices = [7], route_changed = true }
alerts.pair_cut = { view = "table", pairs = [[1, 2], [2, 5], [3, 4]], unreachable = true }
alerts.pair_far = { view = "table", above = 4 }
alerts.pair_share = { view = "table", pairs = [[1, 2], [2, 5], [3, 4]], changed_by_share = 0.5 }
alerts.pair_moved = { view = "table", route_changed = true }
"""
WAITING_RULES = """
alerts.long_cut = { view = "near", unreachable = true, for = "3s" }
alerts.was_far = { view = "near", above = 1.5, keep_firing_for = "4s" }
alerts.pair_close = { view = "table", below = 1.25, for = "2s", keep_firing_for = "5s" }
"""
NOWHERE = (None, None)


def message(rng, traffic):
    """Of the usual traffic, with changes of roots among it."""
    found = traffic.message(rng, "g")
    if rng.random() < 0.15:
        root = {
            "op": rng.choice(["add_root", "remove_root", "remove_root"]),
            "view": "near",
            "vertex": rng.randrange(4),
        }
        return {"graph": "g", "updates": [*found.get("updates", []), root]}
    return found


def answers(rows):
    """Per row its distance and its path, by following `via`."""
    found = {}
    for key, (distance, *_) in rows.items():
        if isinstance(key, str):
            path = [key]
            while rows[path[0]][1] is not None:
                path.insert(0, rows[path[0]][1])
        else:
            path = [key[0]]
            while path[-1] != key[1]:
                path.append(rows[path[-1], key[1]][1])
        found[key] = distance, path
    return found


def holds(rule, distance):
    distance = math.inf if distance is None else distance
    if "unreachable" in rule:
        return distance == math.inf
    return distance > rule["above"] if "above" in rule else distance < rule["below"]


def jumps(rule, old, new):
    if old == NOWHERE:
        return False
    if "route_changed" in rule or new == NOWHERE:
        return old[1] != new[1]
    return abs(new[0] - old[0]) > rule.get("changed_by", rule.get("changed_by_share", 0) * old[0])


def expected(rules, commits, waiting=None):
    """From each commit's records, as dicts. `waiting` gets, by shard and rule, since when each row has waited."""
    waiting = {} if waiting is None else waiting
    tables, before, firing, found = defaultdict(dict), defaultdict(dict), defaultdict(set), []
    for records in commits:
        head = {
            key: records[0][key]
            for key in ("version", "graph", "shard", "epoch", "commit", "time")
            if key in records[0]
        }
        for record in records:
            if record["kind"] in ("tree", "routes"):
                oracle.fold(tables[head["shard"], record["view"]], record["changes"])
        for name, rule in rules.items():
            listed = [*map(str, rule.get("vertices", ())), *((str(u), str(v)) for u, v in rule.get("pairs", ()))]
            then, now = before[head["shard"], name], answers(tables[head["shard"], rule["view"]])
            fired, since = firing[head["shard"], name], waiting.setdefault((head["shard"], name), {})
            for key in (key for key in then.keys() | now.keys() | fired | since.keys() if not listed or key in listed):
                old, new = then.get(key, NOWHERE), now.get(key, NOWHERE)
                if not waits(rule, since, key, key in fired, new[0], head.get("time")) and (
                    state := judge(rule, fired, key, old, new)
                ):
                    row = {"vertex": key} if isinstance(key, str) else {"source": key[0], "target": key[1]}
                    values = {"state": state, "old": old[0], "new": new[0], "path": new[1]}
                    found.append(head | {"alert": name, "view": rule["view"]} | row | values)
            before[head["shard"], name] = now
    return found


def waits(rule, since, row, is_firing, distance, time):
    """Whether a level has changed, but not yet for long enough."""
    delay = float(rule.get("keep_firing_for" if is_firing else "for", "0s").removesuffix("s"))
    if delay and holds(rule, distance) != is_firing and time < since.setdefault(row, time) + delay:
        return True
    since.pop(row, None)
    return False


def judge(rule, firing, row, old, new):
    if rule.keys() & {"unreachable", "above", "below"}:
        fires, clears = holds(rule, new[0]) and row not in firing, not holds(rule, new[0]) and row in firing
    else:
        fires = jumps(rule, old, new)
        clears = row in firing and not fires
    if fires:
        firing.add(row)
    if clears:
        firing.remove(row)
    return "firing" if fires else "cleared" if clears else None


def check(rules, commits, alerts):
    def order(alert):
        return [alert.get(key, "") for key in ("shard", "commit", "alert", "vertex", "source", "target")]

    assert sorted(alerts, key=order) == sorted(expected(rules, commits), key=order)
    untried = rules.keys() - {alert["alert"] for alert in alerts if alert["state"] == "cleared"}
    assert not untried, untried
