"""Decides when a Neo4j connector's topic needs `pathwatch import`, and where the topic goes on after one."""

from pathwatch.stream.inputs.topics.bad_rows import MAX_BAD_ROWS, TOO_MANY
from pathwatch.stream.inputs.topics.formats import Translation
from pathwatch.stream.records.import_mark import ImportMark
from pathwatch.stream.records.progress import SourceProgress

CLOCK_SKEW_S = 5  # commit times rise only roughly with the transactions' ids


def reason_to_import(progress: SourceProgress, found: Translation) -> str:
    """Why the topic cannot go on with this event, if it cannot. Notes in `progress` what later events must fit."""
    progress.origin = progress.origin or found.origin
    if found.origin not in ("", progress.origin):
        return (
            f"its element ids are those of the database {found.origin}, but the graph's are those of "
            f"{progress.origin}, as after a restore or a pause"
        )
    if found.committed_at:
        if found.transaction > progress.transaction:
            progress.transaction, progress.committed_at = found.transaction, found.committed_at
        elif found.committed_at > progress.committed_at + CLOCK_SKEW_S:  # an event that is sent again keeps its time
            return "the database has gone back to an earlier transaction, as after a restore"
    if found.op == "node":
        progress.has_nodes = True
    elif found.op == "relationship":
        progress.has_relationships = True
    return found.needs_import


def after_import(progress: SourceProgress, topic: str, mark: ImportMark) -> SourceProgress:
    """The import has mended all that went before it.

    It may also have overwritten changes that were forwarded while it ran, so those are read again.
    """
    end = mark.ends[topic]
    is_same_topic = progress.topic_id == end.topic_id or not end.offsets
    read_to = {at: max(offset, progress.reread_until.get(at, 0)) for at, offset in progress.offsets.items()}
    return SourceProgress(
        offsets=dict(enumerate(end.offsets)),
        topic_id=end.topic_id,
        reread_until=read_to if is_same_topic and not progress.failure else {},
        import_id=mark.id,
        origin=mark.database,
        rejected_rows=mark.left_out[:MAX_BAD_ROWS],
        doubt=f"an import: {TOO_MANY}" if len(mark.left_out) > MAX_BAD_ROWS else "",
        decodes_names=True,
        read_as=progress.read_as,
        read_with=progress.read_with,
        has_nodes=progress.has_nodes,
    )
