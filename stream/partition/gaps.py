"""Moves a partition's progress past the gaps in its input that the user has accepted."""

from pathwatch.stream.records.plan import Gap
from pathwatch.stream.records.progress import Progress, ShardProgress


def skip_gap(progress: Progress, partition: int, gap: Gap) -> None:
    if gap.source is not None:
        _skip_in_source(progress, gap.source, gap)
    elif gap.partition == partition and gap.back_from in (None, progress.next_offset):  # two workers may accept it
        _skip_in_updates(progress, gap)


def _skip_in_updates(progress: Progress, gap: Gap) -> None:
    def moved(offset: int) -> int:
        return max(offset, gap.resume_at) if gap.back_from is None else min(offset, gap.resume_at)

    for shard in progress.graphs.values():
        read_to = progress.next_offset if shard.stalled_at is None else shard.stalled_at
        if moved(read_to) != read_to:
            _note_missed_input(shard)
        if shard.stalled_at is not None:
            shard.stalled_at = moved(read_to) if moved(read_to) < moved(progress.next_offset) else None
    progress.next_offset = moved(progress.next_offset)
    progress.earlier_plans = [(moved(stop), number) for stop, number in progress.earlier_plans]


def _note_missed_input(shard: ShardProgress) -> None:
    """What its sources and a followed Neo4j have forwarded goes through the updates too."""
    shard.has_missed_input, shard.following = True, None  # so it is imported again
    for read in shard.sources.values():
        read.doubt = read.doubt or "a gap in the updates, where some of its rows may have waited; have all sent again"


def _skip_in_source(progress: Progress, topic: str, gap: Gap) -> None:
    for shard in progress.graphs.values():
        if (read := shard.sources.get(topic)) and read.offsets.get(gap.partition, gap.resume_at) < gap.resume_at:
            read.offsets[gap.partition], read.failure = gap.resume_at, None
            read.doubt = read.doubt or (
                f"offset {gap.resume_at} of {topic}[{gap.partition}]: earlier records expired unread; "
                "have every row sent again"
            )
