"""Bugs planted in the product. The simulation must find each within a few seeds, and for the right reason."""

import json
import re

import msgspec
import pytest

from pathwatch.stream.partition.state import PartitionState, Transaction
from pathwatch.stream.records.commits import FIRING
from pathwatch.stream.shard.alerting.alerts import Alerts
from pathwatch.stream.web import listings
from pathwatch.stream.worker.engine_agent import EngineAgent
from pathwatch.stream.worker.standby import StandbyAgent
from tests.simulation.simulation import SimulationError, simulate

SEEDS = range(1, 61)  # as a rule the first few do, but any change to the product gives each seed another run
# A batch that is published twice, or not at all, shows in its commit, in a later restore, or in what it passed on.
DOUBLED_OR_LOST = r"commit \d+ follows \d+|commit \d+ of graph \w+ is gone|checker.py, check_input"


def state_is_kept_after_a_failed_commit(monkeypatch):
    commit, equals_log = EngineAgent._commit, PartitionState.equals_log

    async def keeping(agent, state, transaction):
        try:
            await commit(agent, state, transaction)
        except TimeoutError:
            agent._state, state.is_trusted = state, True
            raise

    monkeypatch.setattr(EngineAgent, "_commit", keeping)
    monkeypatch.setattr(
        PartitionState,
        "equals_log",
        lambda state, *log: vars(state).pop("is_trusted", False) or equals_log(state, *log),
    )


def progress_has_a_transaction_of_its_own(monkeypatch):
    commit = EngineAgent._commit

    async def in_two(agent, state, transaction):
        *records, progress = transaction.records
        producer, write = agent._producer, agent._producer.write

        async def write_in_two(_, next_offset):
            extents = await write(records, next_offset)
            await producer.commit()
            await producer.begin()
            return extents | await write([progress], next_offset)

        producer.write = write_in_two if records else write
        await commit(agent, state, Transaction([progress], transaction.next_offset))
        producer.write = write

    monkeypatch.setattr(EngineAgent, "_commit", in_two)


def fencing_comes_after_the_restore(monkeypatch):
    class LateProducer:
        def __init__(self, producer):
            self._producer, self._has_started = producer, False

        def __getattr__(self, name):
            return getattr(self._producer, name)

        async def start(self):
            pass

        async def begin(self):
            if not self._has_started:
                await self._producer.start()
                self._has_started = True
            await self._producer.begin()

    class LateLog:
        def __init__(self, log):
            self.connect, self.producer = log.connect, lambda partition: LateProducer(log.producer(partition))

    init = EngineAgent.__init__
    monkeypatch.setattr(
        EngineAgent, "__init__", lambda agent, log, *rest, **options: init(agent, LateLog(log), *rest, **options)
    )


def trimming_goes_up_to_the_newest_snapshot(monkeypatch):
    trimmable = PartitionState.trimmable

    def too_far(state):
        newest = state._progress.starting_points()[0]
        return trimmable(state) and {"changes": newest.changes, "snapshots": newest.start, "state": newest.state}

    monkeypatch.setattr(PartitionState, "trimmable", too_far)


def progress_points_to_a_snapshot_before_its_last_piece(monkeypatch):
    with_progress = PartitionState._with_pieces_and_progress

    def too_soon(state, records):
        *others, last = with_progress(state, records)
        progress = json.loads(last.value)
        if (
            (snapshot := state._copies._writing.get("snapshots"))
            and snapshot.position.size
            and not snapshot.is_complete
        ):
            progress["marks"] = [*progress["marks"][-1:], msgspec.to_builtins(snapshot.position)]
        return iter([*others, last._replace(value=json.dumps(progress).encode())])

    monkeypatch.setattr(PartitionState, "_with_pieces_and_progress", too_soon)


def a_restore_forgets_which_alerts_are_firing(monkeypatch):
    restore = Alerts.restore
    monkeypatch.setattr(Alerts, "restore", lambda alerts, record: record.kind == FIRING or restore(alerts, record))


def a_standby_takes_over_without_reading_what_is_left(monkeypatch):
    monkeypatch.setattr(
        StandbyAgent, "hand_over", lambda follower, _, __, plan: follower._copy and follower._copy.hand_over(plan)
    )


def a_copy_names_the_commit_before_its_own(monkeypatch):
    def stamp_of(live):
        return {"commit": max(1, live.stamp.commit - 1), "shard": live.stamp.shard, "epoch": live.stamp.epoch}

    monkeypatch.setattr(listings, "stamp_of", stamp_of)


REASONS = {
    state_is_kept_after_a_failed_commit: DOUBLED_OR_LOST,
    progress_has_a_transaction_of_its_own: DOUBLED_OR_LOST,
    fencing_comes_after_the_restore: DOUBLED_OR_LOST,
    trimming_goes_up_to_the_newest_snapshot: "the snapshot of graph .* is gone or damaged",
    progress_points_to_a_snapshot_before_its_last_piece: "was not whole",
    a_restore_forgets_which_alerts_are_firing: "alerts are wrong",
    a_standby_takes_over_without_reading_what_is_left: DOUBLED_OR_LOST,
    a_copy_names_the_commit_before_its_own: "checker.py, check_answer",
}


def failure_of(seed, capsys):
    """With the trace that it prints."""
    try:
        simulate(seed)
    except SimulationError as failure:
        return str(failure), capsys.readouterr().out
    return "", ""


@pytest.mark.parametrize("plant", REASONS)
def test_a_planted_bug_is_found_and_replayed(plant, monkeypatch, capsys):
    plant(monkeypatch)
    other_failures = []  # one bug can do several kinds of harm
    for seed in SEEDS:
        message, trace = failure_of(seed, capsys)
        if re.search(REASONS[plant], message):
            break
        other_failures.append(message)
    else:
        pytest.fail(f"no seed has found the bug: {other_failures}")
    assert message.endswith(f"--fault-seed {seed}")
    assert "FAULT" in trace
    assert failure_of(seed, capsys) == (message, trace)
