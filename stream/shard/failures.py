"""The ways in which a graph can fail, each as the updates that would make it happen."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from pathwatch.engines.core.links import REVERSE_LINKS, is_way_back
from pathwatch.engines.core.table import GraphTable
from pathwatch.errors import BadInputError

Unit: TypeAlias = Literal["links", "edges", "vertices"]


class Part(NamedTuple):
    """A vertex, an edge, or one of its links. The link without an id has an empty one."""

    source: str
    target: str | None = None
    link: str | None = None

    def fields(self) -> dict[str, str]:
        if self.target is None:
            return {"vertex": self.source}
        return {"source": self.source, "target": self.target} | ({"link": self.link} if self.link else {})

    def __str__(self) -> str:
        ends = self.source if self.target is None else f"{self.source} - {self.target}"
        return f"{self.link}: {ends}" if self.link else ends


class Failure(NamedTuple):
    parts: list[Part]
    group: str | None = None

    @property
    def vertices(self) -> set[str]:
        return {part.source for part in self.parts if part.target is None}

    def fields(self) -> dict[str, Any]:
        if self.group is None:
            return dict(self.parts[0].fields())
        return {"group": self.group, "members": [part.fields() for part in self.parts]}


class Inventory:
    """The parts of a graph, which must not change meanwhile. Both directions fail together, unless `one_way`."""

    def __init__(self, edges: GraphTable, one_way: bool = False) -> None:
        self._graph, self._one_way = edges.graph, one_way
        self._joins_edges = self._graph.directed and not one_way
        self._links: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)  # by the ends, weights by id
        self._by_id: dict[str, Part] = {}
        self._ways_back: dict[str, Part] = {}  # by the id of the way there, which may be closed
        for link, source, target, weight, _ in edges.link_rows() if edges.link_count else ():
            self._links[source, target][link] = weight or 0.0
            self._by_id[link] = Part(source, target, link)
            if is_way_back(link):
                self._ways_back[link.removesuffix(REVERSE_LINKS)] = self._by_id[link]

    def part(self, fields: Mapping[str, str]) -> Part:
        """The one that a `link`, a `vertex`, or a `source` and a `target` name."""
        if link := fields.get("link"):
            if link not in self._by_id and link not in self._ways_back:
                hint = "" if self._by_id else "; it has no links with ids, which --link-column reads"
                raise BadInputError(f"the graph has no link {link!r:.200}{hint}")
            return self._link(link)
        if vertex := fields.get("vertex"):
            if vertex not in self._graph:
                raise BadInputError(f"the graph has no vertex {vertex!r:.200}")
            return Part(vertex)
        source, target = fields.get("source", ""), fields.get("target", "")
        edge = Part(source, target) if self._graph.directed else Part(min(source, target), max(source, target))
        if not self._members(edge):
            absent = [f"; nor a vertex {end!r:.200}" for end in (source, target) if end not in self._graph]
            raise BadInputError(f"the graph has no edge from {source!r:.200} to {target!r:.200}{''.join(absent)}")
        return edge

    def _link(self, link: str) -> Part:
        if link in self._by_id:
            return self._by_id[link]
        back = self._ways_back[link]
        assert back.target is not None
        return Part(back.target, back.source, link)

    def _weights(self, source: str, target: str) -> dict[str, float]:
        """Of an edge's links by their ids. An edge that was set without an id is a link with an empty one."""
        weight = self._graph.weight(source, target)
        return {} if weight is None else self._links.get((source, target), {"": weight})

    def _members(self, part: Part, is_alone: bool = False) -> list[Part]:
        """The vertex, or the one-way links, that a part stands for. In a group an id always names the whole link."""
        if part.target is None or (part.link and is_alone and self._one_way):
            return [part]
        if part.link:
            return [found[part.link] for found in (self._by_id, self._ways_back) if part.link in found]
        ways = [(part.source, part.target)]
        if self._joins_edges:
            ways.append((part.target, part.source))
        return [Part(*ends, link) for ends in ways for link in self._weights(*ends) if part.link in (None, link)]

    def failures(self, unit: Unit, groups: Mapping[str, list[Part]]) -> list[Failure]:
        """Each group, and each part that is not wholly in groups. An edge counts as in a group only by its ends."""
        listed = (part for parts in groups.values() for part in parts if unit != "edges" or part.link is None)
        grouped = {member for part in listed for member in self._members(part)}
        alone = (it for it in self._parts(unit) if not (grouped and grouped.issuperset(self._members(it, True))))
        return [*(Failure(parts, name) for name, parts in groups.items()), *(Failure([part]) for part in alone)]

    def _parts(self, unit: Unit) -> Iterable[Part]:
        if unit == "vertices":
            return map(Part, self._graph.vertices())
        if unit == "edges":
            parts = [Part(u, v) for u, v, _ in self._graph.edges()]
        else:
            parts = [Part(u, v, link) for u, v, _ in self._graph.edges() for link in self._weights(u, v)]
        return parts if self._one_way else dict.fromkeys(map(self._both_directions, parts))

    def _both_directions(self, part: Part) -> Part:
        """The part that names this one together with its opposite direction."""
        if part.link:
            return self._link(part.link.removesuffix(REVERSE_LINKS)) if is_way_back(part.link) else part
        first = min(self._members(part))
        return Part(first.source, first.target, part.link)

    def updates(self, failure: Failure) -> list[Any]:
        """An edge that loses some of its links is set anew, to the shortest of the others."""
        failed: dict[tuple[str, str], set[str | None]] = {}
        for part in failure.parts:
            for member in self._members(part, failure.group is None):
                if member.target is not None:
                    failed.setdefault((member.source, member.target), set()).add(member.link)
        updates: list[Any] = []
        for ends, links in failed.items():
            left = [weight for link, weight in self._weights(*ends).items() if link not in links]
            if left and min(left) == self._graph.weight(*ends):
                continue
            updates += [(*ends, None), (*ends, min(left))] if left else [(*ends, None)]
        return updates + [(part.source,) for part in failure.parts if part.target is None]
