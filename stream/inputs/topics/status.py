"""How far a graph is behind its source topics, and what is wrong with them."""

from collections.abc import Iterator

from pathwatch.stream.config.settings import GraphConfig, SourceConfig
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.records.progress import ShardProgress, SourceProgress


def source_lag_of(connection: Connection, config: GraphConfig, state: ShardProgress, problems: list[str]) -> int:
    lag = 0
    for source in config.sources:
        read = state.sources.get(source.topic, SourceProgress())
        topic_id, ends = connection.describe_source(source.topic)
        problems += filter(None, [read.failure, None if ends else f"its source topic {source.topic} is not there"])
        problems += warnings_of(source, read)
        if read.topic_id and not read.failure and topic_id not in ("", read.topic_id):
            problems.append(was_made_anew(source.topic))
        lag += sum(max(0, end - read.offsets.get(at, first)) for at, (first, end) in ends.items())
    return lag


def warnings_of(source: SourceConfig, read: SourceProgress) -> list[str]:
    """Why the graph may differ from a source, other than a failure to read it."""
    warnings = [*_import_warnings(source, read), *_row_warnings(source, read)]
    if not source.keyless:
        warnings += _key_warnings(source.topic, read)
    warnings += _loss_warnings(source, read)
    if read.renamed:
        warnings.append(
            f"an earlier release named vertices by the undecoded {read.renamed!r} of its source topic {source.topic}, "
            f"so one vertex may now have two names. {_start_again(source)}"
        )
    return warnings


def _import_warnings(source: SourceConfig, read: SourceProgress) -> Iterator[str]:
    if source.format != "neo4j":
        return
    if read.needs_import:
        yield f"its source topic {source.topic} has stopped since {read.needs_import}. Run `pathwatch import`"
    elif not read.import_id:
        yield (
            f"its source topic {source.topic} has only changes, so the graph may lack older relationships. "
            "Run `pathwatch import` once the connector is running"
        )
    if read.has_relationships and not read.has_nodes:
        yield (
            f"its source topic {source.topic} has had no event for a node, so a new key or label may go unnoticed. "
            "Add the nodes to the connector's patterns; this ends when a node is next written"
        )


def _row_warnings(source: SourceConfig, read: SourceProgress) -> Iterator[str]:
    if read.rejected_rows:
        yield (
            f"rows of its source topic {source.topic} were rejected, so their links are missing or stale until those "
            "rows are mended or deleted. `pathwatch watch --rejected` says why"
        )
    if (read.closed_rows or read.more_closed_rows) and not source.closed:
        yield (
            f"rows of its source topic {source.topic} were rejected for a null, infinite or negative weight, so their "
            "links are gone. `pathwatch watch --rejected` lists them. If those ways are closed, set closed = true"
        )
    if read.misspelt_op:
        yield (
            f"no record of its source topic {source.topic} has had the field {source.op!r}, but {read.misspelt_op!r} "
            "has had a value that means a deletion. If `op` is misspelt, deleted rows are still in the graph"
        )
    if read.unclear_truncation:
        yield (
            f"the connector's clock and the database's log disagree on which rows of its source topic {source.topic} "
            "came before the last truncation. Truncate and reload the table"
        )


def _key_warnings(topic: str, read: SourceProgress) -> Iterator[str]:
    if read.keyless:
        yield (
            f"its source topic {topic} has rows without a key, so rows with the same ends overwrite and delete each "
            "other. Give the table a primary key or message.key.columns, and start a new graph from a new topic; or "
            "set keyless = true if no two rows have the same ends and the topic has one partition"
        )
    if read.unkeyed_ids:
        yield (
            f"its source topic {topic} has rows whose id is no key, so rows with the same id overwrite and delete each "
            "other. Make the id the primary key; set keyless = true if no two rows have had the same id and the topic "
            "has one partition"
        )
    if read.unordered:
        yield (
            f"the keys of its source topic {topic} do not keep the changes to a link in one partition, so an older "
            "change may have won. Key the records by their link's id; set keyless = true if the order did not matter"
        )


def _loss_warnings(source: SourceConfig, read: SourceProgress) -> Iterator[str]:
    if read.missed and not source.partial:
        yield (
            f"the first {sum(read.missed.values()):,} offsets of its source topic {source.topic} had expired before it "
            "was first read, so the graph may lack rows. Have all rows sent again, or accept that; then set "
            "partial = true for it"
        )
    if source.partial and not read.is_past_accepted:  # the worker is about to clear the rest
        return
    accept = "set partial = true" + (" again, after a start without it" if source.partial else "")
    if read.compacted_unread:
        yield (
            f"its source topic {source.topic} was compacted while it went unread for longer than its "
            f"delete.retention.ms, so the graph may have edges that were deleted. {_start_again(source)}; or to accept "
            f"that, {accept}"
        )
    if read.doubt:
        way_out = _start_again(source) if source.format == "neo4j" else f"Then to accept the past, {accept}"
        yield f"it may differ from its source since {read.doubt}. {way_out}"


def _start_again(source: SourceConfig) -> str:
    if source.format == "neo4j":
        return "Run `pathwatch import`"
    return f"Have all rows sent to a new topic, configure that one, and delete_links with the prefix {source.topic}/"


def was_made_anew(topic: str) -> str:
    return f"the topic {topic} was deleted and made anew, so the graph may have stale edges"
