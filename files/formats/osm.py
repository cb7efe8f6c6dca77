"""OpenStreetMap extracts, as XML or PBF. Every node of a usable way is a vertex, and weights are seconds."""

import itertools
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from pathwatch.errors import BadInputError, counted, option
from pathwatch.files.contents import BACKWARD, BOTH_WAYS, EDGE, FORWARD, Contents, blocks_of
from pathwatch.files.extras import import_optional
from pathwatch.files.opening.containers import reading_as
from pathwatch.files.opening.source import Source
from pathwatch.files.places import Point, metres
from pathwatch.files.profiles import PROFILES

_DIRECTIONS: dict[str | None, int] = {"forward": FORWARD, "backward": BACKWARD, "both": BOTH_WAYS}


def _is_pbf(source: Source) -> bool:
    return source.start[4:15] == b"\n\tOSMHeader"


def matches(source: Source) -> bool:
    """By its bytes, because the library needs them from the start."""
    return _is_pbf(source) or bool(re.match(rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].*?>\s*)?<osm[\s>]", source.start))


def read(source: Source) -> Contents:
    osmium = import_optional("osmium", "osm", "reading OpenStreetMap")
    name, kind = source.options.profile or "car", "pbf" if _is_pbf(source) else "osm"
    profile, path = PROFILES[name], source.path()
    source.position = source.size or 0

    def rows() -> Iterator[tuple[Any, ...]]:
        usable = cut = 0
        with reading_as("OpenStreetMap"):
            for tags, nodes in _highways(osmium, lambda: osmium.io.File(path, kind)):
                along, against = profile.speeds_on(tags)
                if source.places is not None and (along or against or not source.wants_edges):
                    for vertex, point in nodes:
                        if point:
                            source.places.add(vertex, point, True)
                if not (along or against) or not source.wants_edges:
                    continue
                usable += 1
                direction = "both" if along and against else "forward" if along else "backward"
                for (start, first), (end, second) in itertools.pairwise(nodes):
                    if first is None or second is None:
                        cut += 1
                    else:
                        at_one_kmh = metres(first, second) * 3.6
                        yield start, end, at_one_kmh / (along or 1), at_one_kmh / (against or 1), direction
        if cut:
            contents.warnings.append(f"left out {counted(cut, 'segment')} whose nodes are not in the extract")
        if not usable and source.wants_edges:
            raise BadInputError(f"has no way that is open to the profile {name!r}; see {option('profile')}")

    contents = Contents(
        f"OpenStreetMap, seconds by {name}, vertices by node id; turn restrictions, barriers and ferries are not read",
        blocks_of(rows(), (*EDGE, "reverse_weight", "direction")),
        describes_graph=True,
        flags=["profile"],
        directed=True,
        directions=_DIRECTIONS,
    )
    return contents


def _highways(osmium: Any, file: Any) -> Iterator[tuple[dict[str, str], list[tuple[str, Point | None]]]]:
    """The nodes are read in a pass of their own, because Overpass may put them after the ways."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file(), osmium.osm.NODE) as reader:
        osmium.apply(reader, locations)

    @cache
    def drawn() -> dict[int, Point]:
        """The nodes that an editor has not uploaded yet. The library does not index them."""
        return {node.id: (node.lon, node.lat) for node in osmium.FileProcessor(file(), osmium.osm.NODE) if node.id < 0}

    def point(node: Any) -> Point | None:
        at = node.location
        return (at.lon, at.lat) if at.valid() else drawn().get(node.ref) if node.ref < 0 else None

    ways = osmium.FileProcessor(file(), osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
    for way in ways.with_filter(locations):
        yield dict(way.tags), [(str(node.ref), point(node)) for node in way.nodes]
