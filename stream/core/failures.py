"""The ways in which a graph can fail, each as the updates that would make it happen."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from pathwatch.engines.core.table import GraphTable
from pathwatch.stream.errors import BadInputError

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
    """The parts of a graph, which must not change meanwhile."""

    def __init__(self, edges: GraphTable) -> None:
        self._graph = edges.graph
        self._links: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)  # by the ends, weights by id
        self._by_id: dict[str, Part] = {}
        for link, source, target, weight, _ in edges.link_rows() if edges.link_count else ():
            self._links[source, target][link] = weight or 0.0
            self._by_id[link] = Part(source, target, link)

    def part(self, fields: Mapping[str, str]) -> Part:
        """The one that a `link`, a `vertex`, or a `source` and a `target` name."""
        if link := fields.get("link"):
            if link not in self._by_id:
                hint = "" if self._by_id else "; it has no links with ids, which --link-column reads"
                raise BadInputError(f"the graph has no link {link!r:.200}{hint}")
            return self._by_id[link]
        if vertex := fields.get("vertex"):
            if vertex not in self._graph:
                raise BadInputError(f"the graph has no vertex {vertex!r:.200}")
            return Part(vertex)
        source, target = fields.get("source", ""), fields.get("target", "")
        if self._graph.weight(source, target) is None:
            absent = [f"; nor a vertex {end!r:.200}" for end in (source, target) if end not in self._graph]
            raise BadInputError(f"the graph has no edge from {source!r:.200} to {target!r:.200}{''.join(absent)}")
        return Part(source, target) if self._graph.directed else Part(min(source, target), max(source, target))

    def failures(self, unit: Unit, groups: Mapping[str, list[Part]]) -> list[Failure]:
        """Each group, and each part that is in none."""
        grouped = {part for parts in groups.values() for part in parts}
        alone = (part for part in self._parts(unit) if part not in grouped and part._replace(link=None) not in grouped)
        return [*(Failure(parts, name) for name, parts in groups.items()), *(Failure([part]) for part in alone)]

    def _parts(self, unit: Unit) -> Iterable[Part]:
        if unit == "vertices":
            return map(Part, self._graph.vertices())
        links = self._links if unit == "links" else {}
        return (Part(u, v, link) for u, v, _ in self._graph.edges() for link in links.get((u, v), [None]))

    def updates(self, failure: Failure) -> list[Any]:
        """An edge that loses some of its links is set anew, to the shortest of the others."""
        failed: dict[tuple[str, str], set[str | None]] = {}
        vertices: list[Any] = []
        for part in failure.parts:
            if part.target is None:
                vertices.append((part.source,))
            else:
                failed.setdefault((part.source, part.target), set()).add(part.link)
        updates: list[Any] = []
        for ends, links in failed.items():
            left = [] if None in links else [weight for link, weight in self._links[ends].items() if link not in links]
            if left and min(left) == self._graph.weight(*ends):
                continue
            updates += [(*ends, None), (*ends, min(left))] if left else [(*ends, None)]
        return updates + vertices
