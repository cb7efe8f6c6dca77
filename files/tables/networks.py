"""The tables of well-known tools that describe a whole network: with parallel rows, and with a direction for each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pathwatch.files.contents import BACKWARD, BOTH_WAYS, FORWARD

_YES, _NO = ("1", "1.0", "true", "t", "yes"), ("0", "0.0", "false", "f", "no")
_SIGNS: dict[str | None, int] = {
    **dict.fromkeys(("1", "1.0"), FORWARD),
    **dict.fromkeys(("-1", "-1.0"), BACKWARD),
    **dict.fromkeys(("0", "0.0"), BOTH_WAYS),
}
ONE_WAY: dict[str | None, int] = {cell: FORWARD if cell in _YES else BOTH_WAYS for cell in _YES + _NO}
_TWO_WAY: dict[str | None, int] = {cell: BOTH_WAYS if cell in _YES else FORWARD for cell in _YES + _NO}


@dataclass(frozen=True)
class Network:
    name: str
    ends: tuple[str, str]
    mark: str  # another column that the table must have
    weights: tuple[str, ...] = ()  # the columns to prefer, best first
    directions: Mapping[str | None, int] = field(default_factory=dict)  # what the cells of `mark` mean, if direction
    directed: bool | None = True
    has_vertex_rows: bool = False
    closed_from: float = math.inf


PGROUTING = Network("pgRouting", ("source", "target"), "reverse_cost", ("cost",))
OSM2PO = replace(PGROUTING, name="osm2po", closed_from=1_000_000)
OSMNX = Network("OSMnx", ("u", "v"), "key", ("length",))  # it lists a two-way street twice
NETWORKS = (
    PGROUTING,
    OSMNX,
    Network("GMNS", ("from_node_id", "to_node_id"), "directed", ("length",), ONE_WAY | {"": FORWARD}),
    Network("GMNS", ("from_node_id", "to_node_id"), "dir_flag", ("length",), _SIGNS),
    Network(
        "GTFS pathways", ("from_stop_id", "to_stop_id"), "is_bidirectional", ("length", "traversal_time"), _TWO_WAY
    ),
    Network("AequilibraE", ("a_node", "b_node"), "direction", ("distance",), _SIGNS),
    Network("TNTP", ("init_node", "term_node"), "free_flow_time", ("length",)),
    Network("APOC", ("_start", "_end"), "_type", directed=None, has_vertex_rows=True),
)


def plain_names(header: list[str]) -> list[str]:
    return [name.lower().replace(" ", "_") for name in header]


def network_of(header: list[str]) -> Network | None:
    names = set(plain_names(header))
    found = next((network for network in NETWORKS if names.issuperset((*network.ends, network.mark))), None)
    if found is PGROUTING:
        return OSM2PO if "kmh" in names else found
    return None if names.issuperset(PGROUTING.ends) else found  # then the user has named the ends


def reverse_of(weight: str, header: list[str]) -> int | None:
    """The column that has the weight of the way back, as pgRouting and AequilibraE name it."""
    names = plain_names(header)
    wanted = f"{weight.removesuffix('_ab')}_ba" if weight.endswith("_ab") else f"reverse_{weight}"
    return names.index(wanted) if wanted in names else None
