"""Where a graph's vertices are: for the page to draw them, and to find the one nearest to a point."""

import math
from collections.abc import Container
from typing import Any, NamedTuple

from pathwatch.errors import BadInputError
from pathwatch.files.places import Places, Point, could_be_degrees, metres
from pathwatch.files.reading import read_places


class Nearest(NamedTuple):
    vertex: str
    at: Point
    away: float  # in metres, or if the coordinates are not degrees in their own unit


class Coordinates:
    def __init__(self, places: Places) -> None:
        import numpy as np
        from scipy.spatial import KDTree  # a worker without coordinates loads neither

        self.places, self._vertices = places, list(places.numbers)
        points = np.array(places.points).reshape(-1, 2)
        self._tree = KDTree(self._in_space(points), balanced_tree=False)
        # A degree of longitude is shorter away from the equator.
        is_narrowed = places.in_degrees and len(places) > 0
        self._scale = np.array([max(0.1, math.cos(math.radians(points[:, 1].mean()))) if is_narrowed else 1, 1])
        self._origin = points.mean(axis=0) if len(places) else 0  # so that single precision keeps the detail
        self._drawn = np.vstack([self.projected(points), np.full(2, np.nan, "f4")])

    def projected(self, points: Any) -> Any:
        return ((points - self._origin) * self._scale).astype("f4")

    def drawn_at(self, vertices: list[Any]) -> Any:
        """An array with a row for each, which is NaN if it has no place."""
        return self._drawn[[self.places.numbers.get(vertex, -1) for vertex in vertices]]

    def nearest(self, point: Point, among: Container[str]) -> Nearest | None:
        """The file may have vertices that the graph lacks, such as those of footpaths or of closed roads."""
        if self.places.in_degrees and not could_be_degrees(point):
            raise BadInputError(
                f"{point[0]:g},{point[1]:g} is no place; give the longitude first, and then the latitude"
            )
        wanted, seen, count = self._in_space([point])[0], 0, len(self._vertices)
        while seen < count:
            numbers = self._tree.query(wanted, range(1, 1 + min(count, 8 * seen + 8)))[1]
            # Not from `seen` on, as the order of equally near ones may differ between queries.
            for number in numbers.tolist():
                if (vertex := self._vertices[number]) in among and (at := self.places.get(vertex)):
                    return Nearest(vertex, at, metres(point, at) if self.places.in_degrees else math.dist(point, at))
            seen = len(numbers)
        return None

    def _in_space(self, points: Any) -> Any:
        """On a sphere, the nearest along the surface is also the nearest in a straight line."""
        import numpy as np

        if not self.places.in_degrees:
            return points
        longitudes, latitudes = np.radians(points).T
        radii = np.cos(latitudes)
        return np.column_stack([radii * np.cos(longitudes), radii * np.sin(longitudes), np.sin(latitudes)])


def read_coordinates(path: str) -> Coordinates:
    try:
        return Coordinates(read_places(path))
    except BadInputError as error:
        raise BadInputError(f"http.coordinates: {error}") from None
