"""The format of the updates topic. A message is accepted whole, or refused whole with a reason."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, cast

import msgspec

from pathwatch.engines.core._packed import Packed
from pathwatch.engines.core.rows import Update
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.errors import BadInputError, shown, suggest
from pathwatch.stream.names import MAX_VERTEX_BYTES, MISSING, vertex_text

MAX_MESSAGE_BYTES = 4 * 2**20
MAX_DEPTH = 32

OPS = ("set", "delete", "delete_vertex", "delete_links", "add_root", "remove_root")
_FIELDS = frozenset(["op", "source", "target", "weight", "graph", "link"])
_OPENS_ARRAY = ord("[")
_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"

_SmallInt = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
_Vertex = Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_VERTEX_BYTES // 4)] | _SmallInt


class LinkUpdate(NamedTuple):
    """Sets a link, or with no weight deletes it. With `prefix`, it deletes all whose ids start with `link`."""

    link: str
    source: str = ""
    target: str = ""
    weight: float | None = None
    prefix: bool = False


class RootUpdate(NamedTuple):
    view: str  # a sender may leave it empty, for the only tree
    vertex: str
    is_root: bool


AnyUpdate: TypeAlias = Update | LinkUpdate | RootUpdate


class _PlainMessage(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """A message of the usual sort. msgspec checks a lone update, and `Packed` an array."""

    source: _Vertex = ""
    target: _Vertex = ""
    weight: Annotated[float, msgspec.Meta(ge=0)] | msgspec.UnsetType = msgspec.UNSET
    op: Literal["set", "delete"] | msgspec.UnsetType = msgspec.UNSET
    graph: str | msgspec.UnsetType = msgspec.UNSET
    updates: msgspec.Raw = msgspec.Raw()


_decode_plain = msgspec.json.Decoder(_PlainMessage).decode


class UpdateReader:
    """Turns messages into the engines' updates, by the rules of the graph that each is for."""

    def __init__(self, graphs: Mapping[str, GraphConfig], packing: bool = False) -> None:
        """With `packing`, a message of many plain updates gives a `Packed` in place of a list."""
        self._packing = packing
        self._rules = {name: (graph.weighted, graph.single_pass is None) for name, graph in graphs.items()}
        self._trees = {name: graph.trees for name, graph in graphs.items()}
        self._usual = {name for name, rules in self._rules.items() if all(rules)}
        self._only = next(iter(graphs)) if len(graphs) == 1 else None

    def read(self, message: bytes | None, default_graph: str | None = None) -> tuple[str, list[AnyUpdate]]:
        """The graph that a message is for, and its updates."""
        if message and len(message) <= MAX_MESSAGE_BYTES:
            try:
                if found := self._read_plain(message, default_graph or self._only):
                    return found
            except (ValueError, RecursionError):
                pass
        return self._read_any(parse_json(message), default_graph)

    def _read_plain(self, message: bytes, graph: str | None) -> tuple[str, list[AnyUpdate]] | None:
        """Several times faster than `_read_any`, to which it leaves all that is unusual or wrong."""
        if message[0] != _OPENS_ARRAY:
            fields = _decode_plain(message)
            graph = graph if fields.graph is msgspec.UNSET else fields.graph
            source, target, weight, op = fields.source, fields.target, fields.weight, fields.op
            if not fields.updates:
                if graph not in self._usual or source == "" or target == "":
                    return None
                length = None if op == "delete" else 1.0 if weight is msgspec.UNSET else weight
                return graph, [(f"{source}", f"{target}", length)]
            if (source, target, weight, op) != ("", "", msgspec.UNSET, msgspec.UNSET):
                return None
            message = bytes(fields.updates)
        if graph not in self._usual:
            return None
        packed = Packed(message, MAX_VERTEX_BYTES)
        return graph, cast(list[AnyUpdate], packed if self._packing and len(packed) >= 8 else list(packed))

    def _read_any(self, document: Any, default_graph: str | None) -> tuple[str, list[AnyUpdate]]:
        if type(document) is dict and "updates" not in document:
            graph = self.graph(document.get("graph", default_graph))
            return graph, [self.update(graph, document)]
        if type(document) is dict:
            if clash := document.keys() & {"op", "source", "target", "weight", "vertex", "link"}:
                raise BadInputError(f"a message with 'updates' cannot also have {min(clash)!r}")
            _check_depth(value for key, value in document.items() if key != "updates")
            named, items = document.get("graph"), document["updates"]
            if type(items) is not list:
                raise BadInputError(f"'updates' must be an array, not {shown(items)}")
        elif type(document) is list:
            named, items = None, document
        else:
            raise BadInputError(f"a message must be an object or an array, not {shown(document)}")
        if named is None:
            named = next((item["graph"] for item in items if type(item) is dict and "graph" in item), default_graph)
        graph = self.graph(named)
        updates: list[AnyUpdate] = []
        try:
            for item in items:
                if type(item) is not dict:
                    raise BadInputError(f"must be an object, not {shown(item)}")
                if item.get("graph", graph) != graph:
                    raise BadInputError(f"is for another graph than {graph!r}, but a message is for one graph")
                updates.append(self.update(graph, item))
        except BadInputError as error:
            raise BadInputError(f"updates[{len(updates)}]: {error}") from None
        return graph, updates

    def graph(self, name: object) -> str:
        if name is None:
            if self._only is None:
                raise BadInputError(f"no graph is named; {suggest('', self._rules)}")
            return self._only
        if type(name) is not str:
            raise BadInputError(f"'graph' must be text, not {shown(name)}")
        if name not in self._rules:
            raise BadInputError(f"unknown graph {shown(name)}; {suggest(name, self._rules)}")
        return name

    def update(self, graph: str, fields: dict[str, Any]) -> AnyUpdate:
        weighted, takes_deletions = self._rules[graph]
        plain = _FIELDS.issuperset(fields)
        if not plain:
            _check_depth(fields.values())
        op = fields.get("op", "set")
        if op not in OPS:
            raise BadInputError(f"unknown op {shown(op)}; {suggest(str(op), OPS)}")
        if op in ("add_root", "remove_root"):
            vertex = vertex_text(fields.get("vertex", MISSING), "vertex")
            return RootUpdate(self._tree(graph, fields.get("view")), vertex, op == "add_root")
        link = vertex_text(fields["link"], "link") if "link" in fields else None
        if not takes_deletions and (op != "set" or link):
            raise BadInputError(f"graph {graph!r} has a single-pass spanner, and so takes no deletions and no links")
        if op == "delete_vertex":
            return (vertex_text(fields.get("vertex", MISSING), "vertex"),)
        if op == "delete_links":
            return LinkUpdate(vertex_text(fields.get("prefix", MISSING), "prefix"), prefix=True)
        if op == "delete" and link:
            return LinkUpdate(link)
        source = vertex_text(fields.get("source", MISSING), "source")
        target = vertex_text(fields.get("target", MISSING), "target")
        weight = None if op == "delete" else _weight(fields, weighted, plain)
        return LinkUpdate(link, source, target, weight) if link else (source, target, weight)

    def _tree(self, graph: str, view: object) -> str:
        trees = self._trees[graph]
        if not trees:
            raise BadInputError(f"only a configured view of the kind 'tree' takes roots, and graph {graph!r} has none")
        if view is None and len(trees) == 1:
            return trees[0]
        if view is None:
            raise BadInputError(f"'view' is missing; {suggest('', trees)}")
        if type(view) is not str or view not in trees:
            raise BadInputError(f"'view' must name a tree, not {shown(view)}; {suggest(str(view), trees)}")
        return view


def joined(messages: list[list[AnyUpdate]]) -> list[Any]:
    """As one batch, in which a `Packed` stays one item."""
    if Packed not in set(map(type, messages)):
        return list(itertools.chain(*messages))
    return [item for message in messages for item in ([message] if isinstance(message, Packed) else message)]


def _weight(fields: dict[str, Any], weighted: bool, plain: bool) -> float:
    if "weight" not in fields:
        if weighted and not plain:
            raise BadInputError(
                f"has no 'weight' but has {shown(min(fields.keys() - _FIELDS))}, which may be a misspelt "
                "weight or op; give a weight, or set weighted = false for the graph"
            )
        return 1.0
    if fields["weight"] is None:
        raise BadInputError('\'weight\' is null; to remove an edge, send "op": "delete"')
    return checked_weight(fields["weight"]) if weighted else 1.0


def encode_updates(graph: str | None, updates: Iterable[AnyUpdate]) -> bytes:
    """One message that holds all the updates."""
    items: list[dict[str, object]] = []
    for update in updates:
        if isinstance(update, LinkUpdate):
            items.append(_link_fields(update))
        elif isinstance(update, RootUpdate):
            op = "add_root" if update.is_root else "remove_root"
            items.append({"op": op, "vertex": update.vertex} | ({"view": update.view} if update.view else {}))
        elif len(update) == 1:
            items.append({"op": "delete_vertex", "vertex": update[0]})
        elif len(update) == 2 or update[2] == 1:
            items.append({"source": update[0], "target": update[1]})
        elif update[2] is None:
            items.append({"op": "delete", "source": update[0], "target": update[1]})
        else:
            items.append({"source": update[0], "target": update[1], "weight": update[2]})
    message = msgspec.json.encode({"updates": items} if graph is None else {"graph": graph, "updates": items})
    _check_size(message)
    return message


def _link_fields(update: LinkUpdate) -> dict[str, object]:
    if update.weight is None:
        return {"op": "delete_links", "prefix": update.link} if update.prefix else {"op": "delete", "link": update.link}
    return {"link": update.link, "source": update.source, "target": update.target, "weight": update.weight}


def parse_json(message: bytes | None) -> Any:
    if not message:
        raise BadInputError("the message is empty")
    _check_size(message)
    try:
        return msgspec.json.decode(message)
    except RecursionError:
        raise BadInputError(_TOO_DEEP) from None
    except ValueError as error:
        try:
            message.decode()
        except UnicodeDecodeError as bad:
            raise BadInputError(f"not UTF-8 (byte {bad.start})") from None
        problem = str(error).removeprefix("JSON is malformed: ")
        if b"NaN" in message or b"Infinity" in message or "out of range" in problem:
            problem += "; numbers must be finite"
        raise BadInputError(f"not JSON: {problem}") from None


def _check_size(message: bytes) -> None:
    if len(message) > MAX_MESSAGE_BYTES:
        raise BadInputError(f"the message has {len(message):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}")


def _check_depth(values: Iterable[Any]) -> None:
    for _ in range(MAX_DEPTH):
        nested = [value.values() if type(value) is dict else value for value in values if type(value) in (dict, list)]
        if not nested:
            return
        values = [value for inner in nested for value in inner]
    raise BadInputError(_TOO_DEEP)


def checked_weight(value: Any) -> float:
    if type(value) is not float and type(value) is not int:
        raise BadInputError(f"'weight' must be a number, not {shown(value)}")
    try:
        if 0 <= value < math.inf:
            return float(value)
    except OverflowError:
        pass
    raise BadInputError(f"'weight' must be finite and at least 0, not {shown(value)}")
