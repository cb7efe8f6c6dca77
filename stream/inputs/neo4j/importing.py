"""The updates that bring a graph in line with the user's own graph in Neo4j. Each relationship is a link."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from pathwatch.engines.core.links import LinkRows
from pathwatch.engines.core.ops import DELETE_LINK, CheckedUpdate
from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.inputs.topics.formats import HOSTED_LINKS
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.log.recovery import current_shard
from pathwatch.updates.checks import Checker
from pathwatch.updates.names import MISSING, vertex_text
from pathwatch.updates.times import TimeReader


class Imported(NamedTuple):
    links: dict[str, tuple[str, str, float | None, float | None]]  # by id: the ends, the weight and the time
    clock: float | None = None

    @classmethod
    def of(cls, links: LinkRows, clock: float | None) -> "Imported":
        return cls({row[0]: row[1:] for row in links if row[0].startswith(HOSTED_LINKS)}, clock)


def imported_links(connection: Connection, graph: str) -> Imported:
    """The links that earlier imports made, as the engines last recorded them."""
    placement = read_plan(connection).graphs.get(graph)
    if placement is None or (restored := current_shard(connection, graph, placement.homes[0])) is None:
        return Imported({})
    return Imported.of(restored.edges.link_rows(), restored.stamp.time if restored.timing.clock else None)


class LinkReader:
    """Turns the rows of `host.read_relationships` into updates. `on_bad` gets a bad row, and what is wrong with it."""

    def __init__(self, config: GraphConfig, on_bad: Callable[[list[Any], str], None]) -> None:
        assert config.neo4j is not None
        self._config, self._host, self._on_bad = config, config.neo4j, on_bad
        self._checker = Checker(times=TimeReader("source", self._host.time_unit, self._host.time_zone))

    def differences(self, relationships: Iterable[list[Any]], imported: Imported) -> Iterator[CheckedUpdate]:
        """The updates that make the imported links match these relationships. What has expired is not sent again.

        It takes the links that it finds out of `imported`. Those that remain after all relationships are to be deleted.
        """
        expired_to = -math.inf if imported.clock is None else imported.clock - (self._config.timing.window or math.inf)
        for update in filter(None, map(self._update, relationships)):
            if update.time is None or update.time > expired_to:
                was = imported.links.pop(update.link, None)
                if (
                    was is None
                    or was[:3] != (update.source, update.target, update.weight)
                    or update.time not in (None, was[3])
                ):
                    if was and update.time is not None and (was[3] is None or update.time < was[3]):
                        yield deletion(update.link)  # or the earlier time would be late
                    yield update

    def present_state(self, elements: Iterable[str], relationships: Iterable[list[Any]]) -> list[CheckedUpdate]:
        """The updates that make the links of these elements match, whatever they were. Those without a row are gone."""
        updates = {update.link: update for update in filter(None, map(self._update, relationships))}
        links = (HOSTED_LINKS + element for element in elements)
        return [*(deletion(link) for link in links if link not in updates or self._host.time), *updates.values()]

    def _update(self, row: list[Any]) -> CheckedUpdate | None:
        config, host, (element, *ends, weight, when) = self._config, self._host, row
        try:
            source, target = (vertex_text(MISSING if end is None else end, host.key) for end in ends)
            if weight is None and config.weighted:
                raise BadInputError(f"has no {host.weight!r}")
            if host.time and when is None:
                raise BadInputError(f"has no {host.time!r}")
            if not config.directed and target < source:
                source, target = target, source
            fields = {"link": HOSTED_LINKS + element, "source": source, "target": target, "time": when}
            self._checker.sent_at = time.time()
            update = self._checker.check(fields | {"weight": weight if config.weighted else 1})
        except BadInputError as error:
            source, target = ("a node without a key" if end is None else f"{end!r:.60}" for end in ends)
            self._on_bad(row, f"the :{host.type} from {source} to {target} (element {element}): {error}")
            return None
        return update if source != target else None


def deletion(link: str) -> CheckedUpdate:
    return CheckedUpdate(DELETE_LINK, link=link)
