"""Hands all that a run committed to the checker and the alert oracle. Like them, it imports nothing of pathwatch."""

import itertools
import json
from collections import Counter, defaultdict

from tests import alert_oracle
from tests.pipeline import checker
from tests.simulation import scenario

PROGRESS = b"/progress"
BROKEN_ON_PURPOSE = "the simulation broke this graph"


def judge(log, answers):
    """Returns how much was checked, and the situations that the log shows."""
    history, progress = log.history, defaultdict(list)
    for record in history("state"):
        if record.key == PROGRESS:
            progress[record.partition].append(json.loads(record.value))
    logs, served = checker.Logs(*map(history, checker.Logs._fields)), graphs_served(history("config"))
    plans = plans_of(logs.updates, progress)

    def timing_of(graph, record):
        config = served[plans[record.partition, record.offset]][graph]
        window = config["window"] and float(config["window"].removesuffix("s"))
        return config["clock"] or ("event" if window else None), window

    shards = checker.check_logs(logs, scenario.DIRECTED, to_reject(logs.updates, served, plans), answers, timing_of)
    check_ticks(logs.updates)
    check_clocks(shards, progress, served[max(served)])
    alerts = [json.loads(record.value) for record in history("alerts")]
    check_alerts(logs.changes, alerts)
    check_copies_were_whole(
        progress, *([it.damaged for it in log.topics[name]] for name in ("snapshots", "checkpoints"))
    )
    checked = Counter(
        commits=sum(shard.commit for shard in shards.values()),
        snapshots=len(checker.whole_snapshots(logs.snapshots)),
        rejections=len(logs.rejected),
        alerts=len(alerts),
        answers=len(answers),
    )
    return +checked, situations(logs, served, progress)


def check_nothing_has_stopped(record):
    """Of a record as it is committed. The logs are right even while a graph has stopped, so the checker is content."""
    if record.key == PROGRESS:
        progress = json.loads(record.value)
        for failure in (progress["failure"], *(graph["failure"] for graph in progress["graphs"].values())):
            assert failure is None or BROKEN_ON_PURPOSE in failure, f"stopped without cause: {failure}"


def check_copies_were_whole(progress, damaged, damaged_checkpoints):
    """A restore gets over a bad snapshot or checkpoint by using another, which would hide how it came to be bad."""
    for partition, records in progress.items():
        for before, after in itertools.pairwise(records):
            if len(after["marks"]) < len(before["marks"]):
                last = before["marks"][-1]
                assert any(last["start"] <= offset < last["stop"] for offset in damaged[partition]), (
                    f"the snapshot at offset {last['start']} of partition {partition} was not whole"
                )
            if (last := before["checkpoint"]) and not after["checkpoint"]:
                assert any(last["start"] <= offset < last["stop"] for offset in damaged_checkpoints[partition]) or (
                    last["state"] < before["marks"][0]["state"]
                ), f"the checkpoint at offset {last['start']} of partition {partition} was not whole"


def graphs_served(config):
    """By the number of the plan. Of two plans with one number the first counts."""
    served = {}
    for record in config:
        plan = json.loads(record.value)
        served.setdefault(plan["number"], {name: it["config"] for name, it in plan["graphs"].items() if it["served"]})
    return served


def plans_of(updates, progress):
    """By its place, the plan that each record is read under: that of the batch that took it on shard 0."""
    batches, plans = {partition: records[::-1] for partition, records in progress.items()}, {}
    for record in updates:
        waiting = batches[record.partition]
        while waiting[-1]["next_offset"] <= record.offset:
            waiting.pop()
        origin = json.loads(dict(record.headers).get("pathwatch-origin", "null"))
        plans[record.partition, record.offset] = (origin if origin and origin["shard"] else waiting[-1])["plan"]
    return plans


def to_reject(updates, served, plans):
    """The places of the bad messages, and of those whose graph was not in their plan."""
    places = set()
    for record in updates:
        origin = json.loads(dict(record.headers).get("pathwatch-origin", "null"))
        graphs = served[plans[record.partition, record.offset]]
        if record.value in scenario.BAD or json.loads(record.value)["graph"] not in graphs:
            places.add((origin["partition"], origin["offset"]) if origin else (record.partition, record.offset))
    return places


def check_ticks(updates):
    """A graph without a clock goes by a tick's timestamp, so that must be the time up to which its inputs were read."""
    for record in updates:
        if record.key == b"alerting" and not record.headers:
            assert json.loads(record.value)["time"] == record.timestamp / 1000


def check_clocks(shards, progress, graphs):
    """At the end, when the input has been quiet for longer than any window."""
    for (graph, _), shard in shards.items():
        stored, config = progress[shard.home][-1]["graphs"][graph], graphs.get(graph, {})
        assert (stored["time"], stored["late"]) == (shard.time, shard.timeline.late), "the clock is wrong"
        assert not (config.get("clock") == "wall" and shard.model), "edges have outlasted the wall's window"


def check_alerts(changes, alerts):
    """As `alert_oracle.check`, which also wants every rule to have cleared. A run is too short for that."""

    def counted(found):
        return Counter(tuple((key, str(alert[key])) for key in sorted(alert)) for alert in found)

    commits = [records for _, records in checker.commits(changes) if records[0]["graph"] == "alerting"]
    found, expected = counted(alerts), counted(alert_oracle.expected(scenario.RULES, commits, waiting := {}))
    assert found == expected, f"alerts are wrong: {len(found - expected)} too many, {len(expected - found)} missing"
    assert not any(waiting.values()), "a timer has not ended"


def situations(logs, served, progress):
    found = Counter()
    for before, after in itertools.pairwise(served.values()):
        found.update(
            {"a graph is added": len(after.keys() - before), "a graph is left out": len(before.keys() - after)}
        )
    for records in progress.values():
        for before, after in itertools.pairwise(records):
            for name, graph in before["graphs"].items():
                found["a window changes"] += {} != graph["timing"] != after["graphs"][name]["timing"]
                found["an update is late"] += after["graphs"][name]["late"] - graph["late"]
                if graph["stalled_at"] is not None and after["graphs"][name]["stalled_at"] is None:
                    found["a graph catches up"] += 1
                    found["a graph catches up across plans"] += bool(before["earlier_plans"])
            found["a restore falls back to the snapshot before"] += len(after["marks"]) < len(before["marks"])
            found["a restore passes over a checkpoint"] += bool(before["checkpoint"]) and not after["checkpoint"]
    for record in logs.changes:
        value = json.loads(record.value)
        if value["kind"] == "view" and value["commit"] > 1:
            found[f"a view is {value['state']}"] += 1
        found["a timer makes a commit"] += value["kind"] != "view" and not value["changes"]
    found["a worker writes a tick"] = sum(bool(record.key) and not record.headers for record in logs.updates)
    finished = sum(json.loads(record.value).get("parts", -1) + 1 for record in logs.snapshots)
    found["a snapshot is left unfinished"] += finished < len(logs.snapshots)
    return +found
