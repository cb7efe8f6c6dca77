"""What `pathwatch import` tells the reader of a Neo4j connector's topic, once the graph has the imported links."""

from msgspec import Struct

VERSION = 1


class TopicEnd(Struct, frozen=True):
    topic_id: str
    offsets: list[int]  # by partition; empty if the topic was not there


class ImportMark(Struct, kw_only=True):
    version: int = VERSION
    id: str
    ends: dict[str, TopicEnd]  # by topic, from before Neo4j was read. The import covers all records before these
    database: str = ""  # as in the element ids that were imported
    left_out: list[int] = []  # the checksums of the first bad relationships
