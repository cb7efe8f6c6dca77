"""Where a graph's vertices are, and the course of the edges that are not straight."""

import itertools
import math
from array import array
from collections.abc import Sequence
from typing import TypeAlias

from pathwatch.errors import BadInputError

Point: TypeAlias = tuple[float, float]  # x and y, or longitude and latitude

EARTH_RADIUS_M = 6_371_008.8


def metres(start: Point, end: Point) -> float:
    """The distance on a sphere, by the haversine formula."""
    (west, south), (east, north) = start, end
    across = (
        math.cos(math.radians(south)) * math.cos(math.radians(north)) * math.sin(math.radians(east - west) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_M * math.asin(min(1, math.sqrt(math.sin(math.radians(north - south) / 2) ** 2 + across)))


def could_be_degrees(point: Point) -> bool:
    return abs(point[0]) <= 180 and abs(point[1]) <= 90


class Places:
    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.points = array("d")  # x and y of each vertex, by its number
        self.in_degrees = True  # until a point says otherwise
        self._courses: dict[tuple[str, str], array[float]] = {}

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def has_courses(self) -> bool:
        return bool(self._courses)

    def add(self, vertex: str, point: Point, in_degrees: bool | None) -> None:
        """`in_degrees` is None if the points are in degrees provided that all of them can be."""
        if not math.isfinite(sum(point)):
            raise BadInputError(f"the coordinates of {vertex!r:.60} are not finite")
        if not could_be_degrees(point) and in_degrees and not (180 < point[0] <= 360 and abs(point[1]) <= 90):
            raise BadInputError(
                f"{vertex!r:.60} is at longitude {point[0]:g}, latitude {point[1]:g}, which is no place"
            )
        self.in_degrees &= could_be_degrees(point) if in_degrees is None else in_degrees
        at = 2 * self.numbers.setdefault(vertex, len(self.numbers))
        self.points[at : at + 2] = array("d", point)

    def add_line(self, source: str, target: str, points: Sequence[Point], in_degrees: bool | None) -> None:
        """Of several lines between two vertices, the shortest is kept."""
        self.add(source, points[0], in_degrees)
        self.add(target, points[-1], in_degrees)
        known = self._course(source, target)
        if known is None or _length(points) < _length(known):
            self._courses[source, target] = array("d", itertools.chain(*points))

    def get(self, vertex: str) -> Point | None:
        at = self.numbers.get(vertex)
        return None if at is None else (self.points[2 * at], self.points[2 * at + 1])

    def line_through(self, vertices: Sequence[str], directed: bool) -> list[Point] | None:
        """The points of a path, or None if one of its vertices has no place."""
        corners = [point for vertex in vertices if (point := self.get(vertex))]
        if len(corners) < len(vertices):
            return None
        line = corners[:1]
        for (source, target), corner in zip(itertools.pairwise(vertices), corners[1:], strict=True):
            there, back = self._course(source, target), self._course(target, source)
            courses = [it for it in (there, back and back[::-1]) if it]
            course = there if there and directed else min(courses, key=_length, default=[])
            line += [*course[1:-1], corner]
        return line

    def _course(self, source: str, target: str) -> list[Point] | None:
        found = self._courses.get((source, target))
        return None if found is None else list(zip(found[::2], found[1::2], strict=True))


def _length(points: Sequence[Point]) -> float:
    return sum(itertools.starmap(math.dist, itertools.pairwise(points)))
