"""Large graphs through Kafka: loading, cold starts, and a standby's takeover."""

import functools
import json
import math
import re
import shutil
import subprocess
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks import answers
from benchmarks.files import ROOT, cost_of
from benchmarks.measuring import apart, seconds
from benchmarks.results import Result
from benchmarks.rig import PATHWATCH, Deployment, Process, servers
from pathwatch import Client, Graph, Tree
from pathwatch.stream.log.progress import progress_of
from pathwatch.stream.worker.transport import SESSION_TIMEOUT_S
from pathwatch.stream.worker.worker import COLLECT_EVERY_S

SETTINGS = f'http.port = 0\ngraphs.g.views.tree = {{ kind = "tree", roots = ["{ROOT}"] }}\n'
ROUNDS = 3
SAMPLE = 300  # how many distances are checked
LARGEST_DISK_BYTES = 30 * 2**30


class Network(NamedTuple):
    path: Path
    edges: int
    truth: dict[str, float]  # a sample of the distances


def write_network(path: Path, count: int) -> Network:
    """Random edges in random order, five to a vertex, with text ids and weights of two decimals."""
    rng, size = np.random.default_rng(1), count // 5
    ends = np.sort(rng.integers(size, size=(count * 101 // 100, 2)), axis=1)
    keys = rng.permutation(np.unique((ends[:, 0] * size + ends[:, 1])[ends[:, 0] != ends[:, 1]]))[:count]
    del ends
    sources, targets = (it.astype(np.int32) for it in divmod(keys, size))
    weights = rng.integers(100, 10_000, size=count) / 100
    schema = pa.schema([("source", pa.string()), ("target", pa.string()), ("weight", pa.float64())])
    with pyarrow.csv.CSVWriter(path, schema, write_options=pyarrow.csv.WriteOptions(quoting_style="none")) as writer:
        for part in (slice(at, at + 2**20) for at in range(0, count, 2**20)):
            names = [
                pc.binary_join_element_wise("stop-", pa.array(it[part]).cast("string"), "") for it in (sources, targets)
            ]
            writer.write(pa.table([*names, weights[part]], schema=schema))
    distances = dijkstra(csr_array((weights, (sources, targets)), shape=(size, size)), directed=False, indices=0)
    return Network(path, count, {f"stop-{at}": distances[at] for at in rng.integers(size, size=SAMPLE)})


def build_s(network: Network) -> float:
    """The graph and its tree, from a list of tuples that is made off the clock."""
    table, names = pyarrow.csv.read_csv(network.path), dict[str, str]()
    ends = [[names.setdefault(name, name) for name in table[column].to_pylist()] for column in ("source", "target")]
    edges = list(zip(*ends, table["weight"].to_pylist(), strict=True))
    built: list[Any] = [Graph()]
    elapsed = seconds(lambda: built.append((built[0].apply(edges), Tree(built[0], [ROOT]))[1]))
    answers.require_right([built[1].distance(vertex) for vertex in network.truth], np.array([*network.truth.values()]))
    return elapsed


def check(worker: Process, network: Network) -> None:
    (url,) = (match[1] for _, line in worker.lines if (match := re.search(r"answering HTTP at (\S+)", line)))
    opener, found = urllib.request.build_opener(urllib.request.ProxyHandler({})), []
    for vertex in network.truth:
        with opener.open(f"{url}/graphs/g/views/tree/path?vertex={vertex}") as response:
            distance = json.load(response)["distance"]
        found.append(math.inf if distance is None else distance)
    answers.require_right(found, np.array([*network.truth.values()]))


def load_s(deployment: Deployment, worker: Process, network: Network) -> float:
    worker.says("serving")
    began = time.perf_counter()
    command = [*PATHWATCH, "send", network.path, "--wait", "--config", deployment.path]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    elapsed = time.perf_counter() - began
    if progress_of(deployment.broker, 0).graphs["g"].edges != network.edges:
        raise SystemExit("some updates are missing")
    check(worker, network)
    return elapsed


def peak_bytes(worker: Process) -> int:
    status = Path(f"/proc/{worker.child.pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def resting_bytes(deployment: Deployment, worker: Process) -> int:
    """Once it has written its snapshot and its checkpoint, and has returned the memory for those."""
    last = None
    while last != (last := progress_of(deployment.broker, 0).transaction):
        time.sleep(3)
    time.sleep(COLLECT_EVERY_S + 1)
    return int(psutil.Process(worker.child.pid).memory_info().rss)


def kill(deployment: Deployment, worker: Process) -> None:
    """Returns once the group has noticed, so that the next worker does not wait for that."""
    worker.child.kill()
    while deployment.broker.members("engine"):
        time.sleep(0.2)


def cold_start(deployment: Deployment) -> tuple[Process, float]:
    began, worker = time.perf_counter(), deployment.worker()
    return worker, worker.says("serving") - began


@contextmanager
def traffic(deployment: Deployment) -> Iterator[None]:
    """Twenty updates a second, each of which changes a row."""
    done = threading.Event()

    def send() -> None:
        with Client.from_config(deployment.path) as client:
            while not done.wait(0.05):
                client.send([(ROOT, "visitor", time.time() % 1000)])
                client.flush()

    (sender := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        done.set()
        sender.join()


def takeover_s(deployment: Deployment, owner: Process, standby: Process) -> float:
    """From the kill until a consumer can read a commit of the standby's."""
    standby.says("standing by")
    with traffic(deployment):
        time.sleep(3)
        owner.child.kill()
        killed_at = time.perf_counter()
        time.sleep(1)  # by when the owner's last commit shows
        last = progress_of(deployment.broker, 0).graphs["g"].commit
        while progress_of(deployment.broker, 0).graphs["g"].commit == last:
            time.sleep(0.02)
        return time.perf_counter() - killed_at


def spread(values: list[float], unit: str = " s") -> str:
    return f"{min(values):.3g} to {max(values):.3g}{unit} over {len(values)} rounds"


def scale(_: Path) -> Iterator[Result]:
    starts = {}
    for millions in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            network = apart(functools.partial(write_network, Path(folder, "edges.csv"), millions * 10**6))
            runs, loads, builds, starts[millions], memory, takeovers = map(
                list, zip(*[trial(network) for _ in range(ROUNDS)], strict=True)
            )
        size, start = f"{millions} million edges", max(starts[millions])
        if millions == 10:
            yield Result(f"`send --wait`, {size}", "`run --final`", min(loads), min(runs), "s", 1 / 4, spread(loads))
            note = spread(starts[10])
            yield Result(f"A cold start, {size}", "Building them in-process", start, min(builds), "s", 1 / 3, note)
            yield Result(f"A cold start, {size}", "Itself, 1 million", start, max(starts[1]), "s", 1 / 13)
            peak, rest = max(memory, key=lambda it: it[0] / it[1])
            yield Result("Its peak memory", "The worker at rest", peak, rest, "B", 1 / 1.5)
        limit = SESSION_TIMEOUT_S + 3
        what = f"From kill -9 to a standby's commit, {size}"
        yield Result(what, "The session timeout and 3 s", max(takeovers), limit, "s", 1, spread(takeovers))


def trial(network: Network) -> tuple[Any, ...]:
    run = cost_of(
        [*PATHWATCH, "run", network.path, "--root", ROOT, "--final"], network.path.with_name("output")
    ).seconds
    build = apart(functools.partial(build_s, network))
    with servers() as deploy:
        with (deployment := deploy(SETTINGS)).worker() as worker:
            load = load_s(deployment, worker, network)
            kill(deployment, worker)
        owner, start = cold_start(deployment)
        with owner:
            check(owner, network)
            rest = resting_bytes(deployment, owner)
            memory = peak_bytes(owner), rest
            with deployment.worker("--standby") as standby:
                takeover = takeover_s(deployment, owner, standby)
                check(standby, network)
    return run, load, build, start, memory, takeover


def topic_bytes(deployment: Deployment) -> dict[str, int]:
    folders = (deployment.path.parent / "kafka" / "data").glob(f"{deployment.config.kafka.prefix}.*")
    return {it.name.split(".")[1][:-2]: sum(file.stat().st_size for file in it.glob("*.log")) for it in folders}


def largest(_: Path) -> Iterator[Result]:
    """Once, compressed. All that it writes is deleted afterwards."""
    if (free := shutil.disk_usage(tempfile.gettempdir()).free) < LARGEST_DISK_BYTES:
        raise SystemExit(f"this suite needs {LARGEST_DISK_BYTES >> 30} GB of disk, and {free >> 30} GB are free")
    with tempfile.TemporaryDirectory() as folder:
        network = apart(functools.partial(write_network, Path(folder, "edges.csv"), 10**8), timeout_s=3600)
        with servers() as deploy:
            with (deployment := deploy(f'kafka.compression = "zstd"\n{SETTINGS}')).worker() as worker:
                load, loading_peak = load_s(deployment, worker, network), peak_bytes(worker)
                kill(deployment, worker)
            worker, start = cold_start(deployment)
            with worker:
                check(worker, network)
                rest = resting_bytes(deployment, worker)
                peak, sizes = peak_bytes(worker), topic_bytes(deployment)
        file_bytes = network.path.stat().st_size
    note = f"the load peaked at {loading_peak / 2**20:,.0f} MB"
    parts = ", ".join(f"{name} {size / 2**20:,.0f}" for name, size in sorted(sizes.items()) if size >= 2**24)
    yield Result("A cold start, 100 million edges", "Loading them by `send --wait`", start, load, "s")
    yield Result("Its peak memory", "The worker at rest", peak, rest, "B", note=note)
    yield Result("Its topics, with zstd", "The CSV file", sum(sizes.values()), file_bytes, "B", note=f"MB: {parts}")
