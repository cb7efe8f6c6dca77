"""How far a partition has come. The engine agent ends each transaction with this record, in the state topic."""

from msgspec import Struct, field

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
    keeps_private: bool = False  # True once the shard has written private records, which a restore must then read
    updates: int = 0  # applied so far
    changes: int = 0  # published so far
    rows: dict[str, int] = {}  # per view
    firing: dict[str, int] = {}  # per alert rule
    sources: dict[str, SourceProgress] = {}  # by topic


class SnapshotPosition(Struct):
    """Where a snapshot of all the partition's graphs lies, and where the logs go on from it."""

    start: int = 0  # its first offset in the snapshots topic
    stop: int = 0  # just after its last
    changes: int = 0  # where the changes topic goes on
    state: int = 0  # where the state topic goes on
    size: int = 0  # in bytes
    commits: dict[str, int] = {}  # per graph, the last commit that it includes


class Progress(Struct):
    version: int = VERSION
    transaction: int = 0
    plan: int = 0
    # While a graph is stalled: up to which input offset each earlier plan was in force.
    earlier_plans: list[tuple[int, int]] = []
    next_offset: int = 0  # of the input
    rejected: int = 0
    graphs: dict[str, ShardProgress] = {}  # a partition is home to at most one shard of a graph
    snapshots: list[SnapshotPosition] = field(default_factory=list, name="marks")  # the last two, oldest first
    failure: str | None = None
    url: str | None = None  # where its worker answers HTTP

    def starting_points(self) -> list[SnapshotPosition]:
        """Where recovery can start, best first. Until the second snapshot, the logs still have their beginning."""
        return [SnapshotPosition(), *self.snapshots][:-3:-1]
