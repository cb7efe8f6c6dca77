"""The updates that bring a graph in line with the user's own graph in Neo4j. Each relationship is a link."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from pathwatch.engines.core.ops import DELETE_LINK, CheckedUpdate
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.errors import BadInputError
from pathwatch.stream.formats.checks import Checker
from pathwatch.stream.formats.sources import HOSTED_LINKS
from pathwatch.stream.formats.times import TimeReader
from pathwatch.stream.log.broker import Broker
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.log.recovery import current_shard
from pathwatch.stream.names import vertex_text


class Imported(NamedTuple):
    links: dict[str, tuple[str, str, float | None, float | None]]  # by id: the ends, the weight and the time
    clock: float | None = None


def imported_links(broker: Broker, graph: str) -> Imported:
    """The links that earlier imports made, as the engines last recorded them."""
    placement = read_plan(broker).graphs.get(graph)
    if placement is None or (restored := current_shard(broker, graph, placement.homes[0])) is None:
        return Imported({})
    links = {row[0]: row[1:] for row in restored.edges.link_rows() if row[0].startswith(HOSTED_LINKS)}
    return Imported(links, restored.stamp.time if restored.timing.clock else None)


def differences(
    config: GraphConfig, relationships: Iterable[list[Any]], imported: Imported, skip: Callable[[str], None] | None
) -> Iterator[CheckedUpdate]:
    """The updates that make the imported links match the relationships. Removes matched links from `imported`.

    With `skip`, a bad relationship is reported and left out. One that has expired is not sent again.
    """
    host, known = config.neo4j, imported.links
    assert host is not None
    checker = Checker(times=TimeReader("source", host.time_unit, host.time_zone))
    expired_to = -math.inf if imported.clock is None else imported.clock - (config.timing.window or math.inf)
    for element, *ends, weight, when in relationships:
        try:
            source, target = (vertex_text(end, host.key) for end in ends)
            if weight is None and config.weighted:
                raise BadInputError(f"has no {host.weight!r}")
            if host.time and when is None:
                raise BadInputError(f"has no {host.time!r}")
            if not config.directed and target < source:
                source, target = target, source
            fields = {"link": HOSTED_LINKS + element, "source": source, "target": target, "time": when}
            checker.sent_at = time.time()
            update = checker.check(fields | {"weight": weight if config.weighted else 1})
        except BadInputError as error:
            text = f"the :{host.type} from {ends[0]!r:.60} to {ends[1]!r:.60} (element {element}): {error}"
            if skip is None:
                raise BadInputError(text) from None
            skip(text)
            continue
        if source != target and (update.time is None or update.time > expired_to):
            was = known.pop(update.link, None)
            if was is None or was[:3] != (source, target, update.weight) or update.time not in (None, was[3]):
                if was and was[3] is not None and update.time is not None and update.time < was[3]:
                    yield CheckedUpdate(DELETE_LINK, link=update.link)  # or the earlier time would be late
                yield update
    yield from (CheckedUpdate(DELETE_LINK, link=link) for link in known)
