"""Asks what is left of the log for past commits and times, and holds the rows to all that was ever committed."""

import itertools
import json
from collections import Counter, defaultdict

import pytest

from pathwatch.errors import DataLostError, PathwatchError
from pathwatch.stream.client.history import History
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.log.progress import progress_of
from tests.pipeline import checker
from tests.simulation.memory_log import MemoryConnection


def check_history(log, rng):
    connection, by_shard, checked = MemoryConnection(log.topics), defaultdict(list), Counter()
    for _, records in checker.commits(log.history("changes")):
        by_shard[records[0]["graph"], records[0]["shard"]].append(records)
    for (graph, shard), commits in by_shard.items():
        placement = read_plan(connection).graphs[graph]
        if log.topics["snapshots"][placement.homes[shard]].damaged:
            continue
        history = History(connection, graph, placement, shard)
        progress = progress_of(connection, placement.homes[shard])
        kept = progress.starting_points()[-1].commits.get(graph, 1)
        commit = rng.randint(kept, len(commits))
        assert rows_of(history.at_commit(commit).shard) == fold(commits[:commit]), f"commit {commit} is wrong"
        checked["past commits"] += 1
        if kept > 1 and connection.start("changes", placement.homes[shard]):
            with pytest.raises(PathwatchError, match="goes back only to") as refusal:
                history.at_commit(0)
            assert refusal.type is not DataLostError
        times = [records[0].get("time") for records in commits][progress.graphs[graph].timed_after :]
        if (time := commits[commit - 1][0].get("time")) and commit > len(commits) - len(times):
            later = list(itertools.dropwhile(lambda it, time=time: it is None or it <= time, times))
            if len(commits) - len(later) >= commit:
                assert history.at_time(time).shard.stamp.commit == len(commits) - len(later), f"time {time} is wrong"
    return checked


def fold(commits):
    shard = checker.Shard(None, 0, 0, False)
    for records in commits:
        shard.fold(records)
    return shard.table()


def rows_of(restored):
    return fold([[json.loads(record.encode()) for record in restored.records()]])
