"""Finds the input that is gone from Kafka although it was never read."""

from collections.abc import Iterator

from pathwatch.errors import counted
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.progress import all_progress
from pathwatch.stream.records.plan import Gap, Plan


def find_gaps(connection: Connection, plan: Plan) -> Iterator[tuple[Gap, str]]:
    """Each with what it has lost. First offsets are read before the progress and ends after it, as workers may run."""
    updates, partitions = connection.topic("updates"), connection.partitions("updates")
    topics = {source.topic for config in plan.served().values() for source in config.sources}
    sources = {topic: connection.describe_source(topic) for topic in topics}
    firsts = [connection.start("updates", partition) for partition in partitions]
    topic_id = connection.describe("updates")["updates"][0]
    for partition, first, progress in zip(partitions, firsts, all_progress(connection), strict=True):
        name, needed, reached = f"{updates}[{partition}]", progress.first_unapplied(), progress.next_offset
        if plan.topic_ids.get("updates", topic_id) != topic_id:
            yield Gap(None, partition, first, reached), f"any messages that waited in {name} when it was deleted"
        elif (end := connection.end("updates", partition)) < reached:
            yield Gap(None, partition, end, reached), f"any messages that {name} has lost or got anew since it was read"
        elif first > needed:
            yield Gap(None, partition, first), f"up to {counted(first - needed, 'message')} of {name}, never read"
        for shard in progress.graphs.values():
            for topic, read in shard.sources.items():
                found_id, ranges = sources.get(topic, ("", {}))
                for at, (start, _) in ranges.items() if read.topic_id in ("", found_id) else ():
                    if (count := start - read.offsets.get(at, start)) > 0:
                        yield Gap(topic, at, start), f"up to {counted(count, 'record')} of {topic}[{at}], never read"
