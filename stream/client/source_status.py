"""How far a graph is behind its source topics, and what is wrong with them or with the Neo4j that it follows."""

from pathwatch.stream.client.importing import shared_key_message
from pathwatch.stream.config.settings import GraphConfig, SourceConfig
from pathwatch.stream.formats.progress import FollowProgress, ShardProgress, SourceProgress
from pathwatch.stream.log.broker import Broker


def source_lag_of(broker: Broker, config: GraphConfig, state: ShardProgress, problems: list[str]) -> int:
    lag = 0
    for source in config.sources:
        read = state.sources.get(source.topic, SourceProgress())
        topic_id, ends = broker.describe_source(source.topic)
        problems += filter(None, [read.failure, None if ends else f"its source topic {source.topic} is not there"])
        problems += warnings_of(source, read)
        if read.topic_id and not read.failure and topic_id not in ("", read.topic_id):
            problems.append(was_made_anew(source.topic))
        lag += sum(max(0, end - read.offsets.get(at, first)) for at, (first, end) in ends.items())
    return lag


def warnings_of(source: SourceConfig, read: SourceProgress) -> list[str]:
    """Why the graph may differ from a source that is still being read."""
    topic, warnings = source.topic, []
    start_again = f"Have all rows sent to a new topic, configure that one, and delete_links with the prefix {topic}/"
    if read.missed and not source.partial:
        warnings.append(
            f"the first {sum(read.missed.values()):,} offsets of its source topic {topic} had expired before it was "
            "first read, so the graph may lack rows. Have all rows sent again, or accept that; then set partial = true "
            "for it"
        )
    if read.compacted_unread and not source.partial:
        warnings.append(
            f"its source topic {topic} was compacted while it went unread for longer than its delete.retention.ms, "
            f"so the graph may have edges that were deleted. {start_again}; or accept that with partial = true"
        )
    if read.keyless and not source.keyless:
        warnings.append(
            f"its source topic {topic} has rows without a key, so rows with the same ends overwrite and delete each "
            "other. Give the table a primary key or message.key.columns, and start a new graph from a new topic; or "
            "set keyless = true if no two rows have the same ends and the topic has one partition"
        )
    if read.rejected_keys:
        warnings.append(
            f"rows of its source topic {topic} were rejected, so their links are missing or stale until those rows "
            "change again. `pathwatch watch --rejected` says why"
        )
    if read.doubt and not source.partial:
        warnings.append(f"it may differ from its source since {read.doubt}. Then accept the past with partial = true")
    if read.renamed:
        warnings.append(
            f"an earlier release named vertices by the undecoded {read.renamed!r} of its source topic {topic}, "
            f"so one vertex may now have two names. {start_again}"
        )
    return warnings


def following_problems(config: GraphConfig, following: FollowProgress | None, refusal: str | None = None) -> list[str]:
    if not (config.neo4j and config.is_followed and following):
        return []
    problems = [f"it leaves out, until that is mended, {reason}" for reason in following.left_out.values()]
    if following.more_left_out:
        problems.append("it leaves out more bad relationships, which show here once those are mended")
    if following.shared_key is not None:
        problems.append(f"{shared_key_message(config.neo4j, following.shared_key)}, so they count as one vertex")
    if refusal:
        problems.append(f"it may lack writes from Neo4j: {refusal}. A worker that starts imports them again")
    return problems


def was_made_anew(topic: str) -> str:
    return f"the topic {topic} was deleted and made anew, so the graph may have stale edges"
