"""The commit protocol under simulated faults. `--faults N` runs seeds from `--fault-seed` on, until N have struck."""

import itertools
import os
import subprocess
import sys
import time
from collections import Counter

import pytest

from pathwatch.stream.log import interface
from tests.simulation.faults import ALL_FAULTS, CONNECTION_CALLS, PRODUCER_CALLS
from tests.simulation.simulation import simulate

MOST_RUNS_TO_COVER = 60
SITUATIONS = {
    "a new producer aborts a transaction",
    "a new producer completes a commit",
    "a late commit succeeds",
    "a late commit is fenced",
    "a producer is fenced",
    "a zombie fences the owner",
    "a rebalance cancels work",
    "an agent keeps its state",
    "a forwarded record brings news of a plan",
    "a view is added",
    "a view is changed",
    "a view is removed",
    "a graph is added",
    "a graph is left out",
    "a graph catches up",
    "a graph catches up across plans",
    "a snapshot is left unfinished",
    "a restore falls back to the snapshot before",
    "a restore passes over a checkpoint",
    "the changes are trimmed",
    "a worker writes a tick",
    "a timer makes a commit",
    "an update is late",
    "a window changes",
    "a standby takes over from its copy",
    "a copy follows a change of plan",
    "a copy is loaded anew",
    "an old owner returns, and gets nothing",
}
CHECKED = {"commits", "snapshots", "rejections", "alerts", "answers", "past commits"}


@pytest.mark.timeout(0)
def test_the_promise_holds_in_simulation(request, capsys):
    """Without `--faults` it goes on until it has met every fault at every step, and every situation."""
    first, wanted = request.config.getoption("--fault-seed"), request.config.getoption("--faults")
    faults, situations, checked, began = Counter(), Counter(), Counter(), time.monotonic()
    for runs in itertools.count(1):
        outcome = simulate(first + runs - 1)
        faults, situations, checked = (
            faults + outcome.faults,
            situations + outcome.situations,
            checked + outcome.checked,
        )
        missing = (ALL_FAULTS - faults.keys()) | (SITUATIONS - situations.keys()) | (CHECKED - checked.keys())
        assert not missing or runs < MOST_RUNS_TO_COVER, f"{runs} runs have not met {missing}"
        if faults.total() >= wanted and (wanted or not missing):
            break
    with capsys.disabled():
        seconds = time.monotonic() - began
        print(f"\nseeds {first} to {first + runs - 1}: {faults.total():,} faults in {seconds:.0f} s; checked", end=" ")
        print(listed(checked))
        if wanted:
            kinds, steps = (Counter(fault[part] for fault in faults.elements()) for part in (0, 1))
            print(f"kinds: {listed(kinds)}\nsteps: {listed(steps)}\nsituations: {listed(situations)}")


def listed(counts):
    return ", ".join(f"{name} {count:,}" for name, count in counts.most_common())


def test_every_call_of_the_interface_is_a_step():
    def calls(protocol):
        return {name for name in vars(protocol) if not name.startswith("_")}

    not_steps = {"producer", "topic", "producer.needs_renewal"}  # they do no I/O
    not_steps |= {"partitions", "describe_source"}  # they are a "describe" to Kafka
    not_steps |= {"source_consumer", "source_settings", "read_source_backwards", "import_mark"}  # it has no sources
    found = calls(interface.Log) | calls(interface.Connection) | {f"producer.{it}" for it in calls(interface.Producer)}
    assert found - not_steps == {*CONNECTION_CALLS, *PRODUCER_CALLS}


def test_a_seed_gives_the_same_run_in_another_process(request):
    seed = 7  # it has alerts, shards and several partitions
    program = f"from tests.simulation.simulation import simulate; print(simulate({seed}).digest)"
    env = os.environ | {"PYTHONHASHSEED": "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"}
    other = subprocess.check_output([sys.executable, "-c", program], cwd=request.config.rootpath, env=env, text=True)
    outcome = simulate(seed)
    assert other.strip() == outcome.digest
    assert outcome.checked.keys() == CHECKED
