"""A partition's progress record. The engine agent writes one to the state topic at the end of each transaction."""

from msgspec import Struct, field

from pathwatch.stream.config.settings import GraphConfig, HostConfig
from pathwatch.updates.rules import Timing

VERSION = 2  # it reads 1 too
KEY = b"/progress"  # no graph has such a name


class SourceProgress(Struct):
    offsets: dict[int, int] = {}  # per partition, the next offset to read
    failure: str | None = None
    topic_id: str = ""  # of the topic that the offsets belong to
    missed: dict[int, int] = {}  # per partition, how many offsets had expired before the first read
    # Per partition, a time in ms since which the reader may have been behind. Compaction is harmless for a while.
    current_at: dict[int, int] = {}
    compacted_unread: bool = False  # compaction may have removed deletions before they were read
    keyless: bool = False  # it has had rows from Debezium with no id
    decodes_names: bool = False  # false if its first rows were read by a release that did not decode columns
    renamed: str = ""  # if so, a column that now gives its vertices other names
    doubt: str = ""  # since when the graph may be wrong for good, and why
    is_past_accepted: bool = False  # `partial = true` has cleared the doubts that there were when it was set
    has_applied_nothing: bool = False  # every record so far was rejected or skipped
    misspelt_op: str | None = ""  # a field that looks like the `op`. None once a record has had the configured one
    # The CRC-32 of the id or the key of each row whose last change was rejected.
    rejected_rows: list[int] = field(default_factory=list, name="rejected_keys")
    closed_rows: list[int] = []  # the same for rows that `closed = true` would have accepted
    more_closed_rows: bool = False
    unkeyed_ids: bool = False  # it has had rows from Debezium with an id, but no key
    unordered: bool = False  # the changes to one link may have been in several partitions
    origin: str = ""  # the table that its rows come from, or the id of the Neo4j database
    read_as: list[str | None] = []  # the source's keys that name fields
    read_with: str = ""  # the other settings that decide what a record means
    truncated_at: tuple[int, ...] = ()  # the last truncation's place in the order of all partitions
    past_truncation: list[int] = []  # the partitions that can have no more records from before it
    unclear_truncation: bool = False  # the clock and the database's log disagree on which rows it removed
    reread_until: dict[int, int] = {}  # per partition that has been set back, how far it had been read
    # The rest is for the Neo4j connector's topics.
    needs_import: str = ""  # why the source has stopped until the next import
    import_id: str = ""  # of the last import
    transaction: int = -1  # the highest id so far
    committed_at: float = 0  # when that transaction was committed
    has_nodes: bool = False  # it has had events for nodes
    has_relationships: bool = False

    @property
    def is_stopped(self) -> bool:
        return bool(self.failure or self.needs_import)


class FollowProgress(Struct, omit_defaults=True):
    """Of a graph that follows the writes in Neo4j."""

    imported_in: str = ""  # the trigger's period in which all relationships were imported
    left_out: dict[str, str] = {}  # for a few bad relationships, by element id, what is wrong
    more_left_out: bool = False
    shared_key: str | None = None  # a key that two nodes have
    timing: Timing = Timing()  # with `host`, the settings that `imported_in` holds for
    host: HostConfig | None = None

    def is_for(self, config: GraphConfig) -> bool:
        return (self.timing, self.host) == (config.timing, config.neo4j)


class ShardProgress(Struct):
    shard: int
    epoch: str
    commit: int = 0
    offset: int = -1
    time: float | None = None
    timing: Timing = Timing()  # that of the last batch
    timed_after: int = 0  # the commits up to this one went by another clock
    latest_commit_time: float | None = None  # of those since. Without a clock, times need not rise
    late: int = 0  # updates that were outside the window, or older than their link
    vertices: int = 0
    edges: int = 0
    links: int = 0
    failed_views: dict[str, str] = {}
    failure: str | None = None
    stalled_at: int | None = None  # if the shard has failed, the first input offset that it has not applied
    has_missed_input: bool = False  # it has gone past a gap
    # True once the shard has written private records. A restore must then read the state topic.
    keeps_private: bool = False
    updates: int = 0  # applied so far
    changes: int = 0  # published so far
    rows: dict[str, int] = {}  # per view
    peak_rows: dict[str, int] = {}  # per view, the most that it has had
    # Per list option and view, how many entries updates have added. None if the record is too old to say.
    added: dict[str, dict[str, int]] | None = None
    firing: dict[str, int] = {}  # per alert rule
    sources: dict[str, SourceProgress] = {}  # by topic
    following: FollowProgress | None = None
    refusal: str | None = None  # if it follows Neo4j, why a limit has last rejected a message


class SnapshotPosition(Struct):
    """Where a snapshot or a checkpoint of the partition's graphs is, and the offsets from which to replay after it."""

    start: int = 0  # its first offset in its topic
    stop: int = 0  # just after its last offset
    changes: int = 0  # the offset from which to replay the changes topic
    state: int = 0  # the offset from which to replay the state topic
    size: int = 0  # in bytes
    commits: dict[str, int] = {}  # per graph, the last commit that it includes
    log_bytes: int = 0  # that of the progress record when it began

    def first_needed(self) -> dict[str, int]:
        """Per topic, the first offset that a recovery from this snapshot reads."""
        return {"changes": self.changes, "snapshots": self.start, "state": self.state}


class Progress(Struct):
    version: int = VERSION
    transaction: int = 0
    plan: int = 0
    # While a graph is stalled: up to which input offset each earlier plan was in force.
    earlier_plans: list[tuple[int, int]] = []
    next_offset: int = 0  # of the input
    rejected: int = 0
    graphs: dict[str, ShardProgress] = {}  # a partition holds at most one shard of a graph
    snapshots: list[SnapshotPosition] = field(default_factory=list, name="marks")  # the last two, oldest first
    snapshots_owed: int = 0  # to write at once, so that trimming can free the records of a retired graph
    log_bytes: int = 0  # about how much has been written so far, not counting snapshots and checkpoints
    checkpoint: SnapshotPosition | None = None
    checkpoints_from: int = 0  # the offset before which the checkpoints topic can be trimmed
    failure: str | None = None
    url: str | None = None  # where its worker answers HTTP

    def first_unapplied(self) -> int:
        """The first input offset that some graph has not applied."""
        return min([self.next_offset, *(it.stalled_at for it in self.graphs.values() if it.stalled_at is not None)])

    def starting_points(self) -> list[SnapshotPosition]:
        """The snapshots from which recovery can start, newest first.

        Until there are two snapshots, the start of the logs is one of them.
        """
        return [SnapshotPosition(), *self.snapshots][:-3:-1]

    def usable_checkpoint(self) -> SnapshotPosition | None:
        """The checkpoint, unless the logs that follow it may have been trimmed."""
        oldest = self.starting_points()[-1]
        return self.checkpoint if self.checkpoint and self.checkpoint.state >= oldest.state else None
