"""How far a partition has come. The engine agent ends each transaction with this record, in the state topic."""

from msgspec import Struct

from pathwatch.stream.formats.records import decode_versioned
from pathwatch.stream.log.broker import Broker

VERSION = 1
KEY = b"/progress"  # no graph has such a name


class SourceProgress(Struct):
    offsets: dict[int, int] = {}  # per partition, the next to read
    failure: str | None = None


class ShardProgress(Struct):
    shard: int
    epoch: str
    commit: int = 0
    offset: int = -1
    vertices: int = 0
    edges: int = 0
    failed_views: dict[str, str] = {}
    failure: str | None = None
    stalled_at: int | None = None  # if it has failed, the first input offset that it has not seen
    keeps_private: bool = False  # whether it ever has, so that a restore must read the state topic
    updates: int = 0  # applied so far
    changes: int = 0  # published so far
    rows: dict[str, int] = {}  # per view
    firing: dict[str, int] = {}  # per alert rule
    sources: dict[str, SourceProgress] = {}  # by topic


class Mark(Struct):
    """Where a snapshot of all the partition's graphs lies, and where the logs go on from it."""

    start: int = 0
    stop: int = 0
    changes: int = 0
    state: int = 0
    size: int = 0  # in bytes
    commits: dict[str, int] = {}


class Progress(Struct):
    version: int = VERSION
    transaction: int = 0
    plan: int = 0
    # While a graph is stalled: up to which input offset each earlier plan was in force.
    earlier_plans: list[tuple[int, int]] = []
    next_offset: int = 0  # of the input
    rejected: int = 0
    graphs: dict[str, ShardProgress] = {}  # a partition is home to at most one shard of a graph
    marks: list[Mark] = []  # the last two, oldest first
    failure: str | None = None
    url: str | None = None  # where its worker answers HTTP

    def starting_points(self) -> list[Mark]:
        """Where recovery can start, best first. Until the second snapshot, the beginning is still there."""
        return [Mark(), *self.marks][:-3:-1]


def read_progress(broker: Broker, partition: int) -> tuple[Progress | None, int]:
    """The latest progress record, and its offset."""
    first, stop = broker.start("state", partition), broker.end("state", partition, committed=True)
    window = 8
    while stop > first:
        start = max(first, stop - window)
        if found := [record for record in broker.read("state", partition, start, stop) if record.key == KEY]:
            what = f"offset {found[-1].offset} of {found[-1].topic}[{partition}]"
            return decode_versioned(found[-1].value, Progress, what, VERSION), found[-1].offset
        stop, window = start, 4 * window
    return None, 0


def progress_of(broker: Broker, partition: int) -> Progress:
    return read_progress(broker, partition)[0] or Progress()


def all_progress(broker: Broker) -> list[Progress]:
    return [progress_of(broker, partition) for partition in broker.partitions("updates")]
