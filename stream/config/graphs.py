"""Reads a `[graphs.NAME]` table, with its views, alerts and sources."""

import inspect
import re
from typing import Any

import msgspec

from pathwatch.engines.core.errors import OptionError, ViewTooLargeError
from pathwatch.engines.core.graph import Graph
from pathwatch.engines.core.table import Table
from pathwatch.engines.kinds import KINDS
from pathwatch.errors import BadInputError, suggest
from pathwatch.stream.config.settings import (
    CONDITIONS,
    LEVELS,
    AlertConfig,
    GaugeConfig,
    GraphConfig,
    HostConfig,
    SourceConfig,
    arguments,
)
from pathwatch.stream.config.tables import as_table, convert, refuse_unknown
from pathwatch.updates.durations import seconds_in, zone_named
from pathwatch.updates.names import vertex_text

GRAPH_NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"
MAX_GAUGES = 1000
VIEW_NAME = r"[a-z][a-z0-9_]{0,63}"


def parse_graph(name: str, table: object) -> GraphConfig:
    place = f"graphs.{name}"
    if not re.fullmatch(GRAPH_NAME, name):
        raise BadInputError(f"graphs.{name!r}: a graph's name is up to 64 letters, digits, '_', '.' and '-'")
    table = as_table(place, table)
    refuse_unknown(f"{place}.", table, GraphConfig.__struct_fields__)
    if "neo4j" in table:
        refuse_unknown(f"{place}.neo4j.", as_table(f"{place}.neo4j", table["neo4j"]), HostConfig.__struct_fields__)
    for at, source in enumerate(table["sources"] if isinstance(table.get("sources"), list) else ()):
        where = f"{place}.sources[{at}]"
        refuse_unknown(f"{where}.", as_table(where, source), SourceConfig.__struct_fields__)
    _check_duration(place, table, "window")
    graph = convert(GraphConfig, place, {**table, "views": {}, "alerts": {}})
    views = as_table(f"{place}.views", table.get("views", {}))
    graph = msgspec.structs.replace(
        graph, views={view: _view(f"{place}.views.{view}", view, options) for view, options in views.items()}
    )
    pairs = [view.get("pairs") for view in graph.views.values() if view["kind"] == "index"]
    if (count := sum(len(listed) for listed in pairs if isinstance(listed, list))) > graph.max_pairs:
        raise BadInputError(f"{place}.max_pairs: is {graph.max_pairs:,}, but the indexes list {count:,} pairs")
    built = _try_views(f"{place}.views", graph)
    rules = as_table(f"{place}.alerts", table.get("alerts", {}))
    graph = msgspec.structs.replace(
        graph, alerts={alert: _alert(f"{place}.alerts.{alert}", alert, rule, built) for alert, rule in rules.items()}
    )
    _check_sources(place, graph)
    check_times(place, graph)
    if graph.single_pass and graph.shards > 1:
        raise BadInputError(f"{place}.shards: a graph with a single-pass spanner cannot have shards")
    return graph


def _check_duration(place: str, table: dict[str, Any], key: str) -> None:
    try:
        if key in table:
            seconds_in(str(table[key]))
    except BadInputError as error:
        raise BadInputError(f"{place}.{key}: {error}") from None


def check_times(place: str, graph: GraphConfig) -> None:
    if graph.timing.window == 0:
        raise BadInputError(f"{place}.window: must be above 0")
    if graph.timing.clock and graph.single_pass:
        raise BadInputError(
            f"{place}.{'window' if graph.window else 'clock'}: a graph with a single-pass spanner takes no "
            "deletions and keeps no times"
        )
    readers: dict[str, SourceConfig | HostConfig] = {f"sources[{at}]": it for at, it in enumerate(graph.sources)}
    for name, reader in (readers | ({"neo4j": graph.neo4j} if graph.neo4j else {})).items():
        if reader.time and not graph.timing.clock:
            raise BadInputError(f"{place}.{name}.time: needs a graph with a window or a clock")
        if reader.time and isinstance(reader, SourceConfig) and reader.format == "neo4j":
            raise BadInputError(f"{place}.{name}.time: the format 'neo4j' takes it from [{place}.neo4j]")
        if (reader.time_unit or reader.time_zone) and not reader.time:
            raise BadInputError(
                f"{place}.{name}.time: missing; it names the field that time_unit and time_zone are for"
            )
        try:
            zone_named(reader.time_zone or "UTC")
        except BadInputError as error:
            raise BadInputError(f"{place}.{name}.time_zone: {error}") from None


def _check_sources(place: str, graph: GraphConfig) -> None:
    topics = [source.topic for source in graph.sources]
    for at, source in enumerate(graph.sources):
        if source.topic in topics[:at]:
            raise BadInputError(f"{place}.sources[{at}].topic: {source.topic!r} is listed twice")
        if source.format == "neo4j" and (source.closed or source.reverse_weight):
            raise BadInputError(f"{place}.sources[{at}]: the format 'neo4j' takes neither closed nor reverse_weight")
        if (source.closed or source.reverse_weight) and not graph.weighted:
            raise BadInputError(f"{place}.sources[{at}]: closed and reverse_weight need a graph with weights")
        if source.reverse_weight and not graph.directed:
            raise BadInputError(f"{place}.sources[{at}].reverse_weight: needs a graph with directed = true")
        if source.format == "neo4j" and not graph.neo4j:
            raise BadInputError(
                f"{place}.sources[{at}]: needs [{place}.neo4j], which says what relationships to follow"
            )
        if source.format == "neo4j" and graph.is_followed:
            raise BadInputError(f"{place}.sources[{at}]: give either the connector's topic or neo4j.follow, not both")
    if graph.neo4j and graph.neo4j.follow and graph.window and not graph.neo4j.time:
        raise BadInputError(
            f"{place}.neo4j.time: missing; to follow a graph with a window, name the property with each link's time"
        )
    if graph.neo4j and graph.single_pass:
        raise BadInputError(
            f"{place}.neo4j: a graph with a single-pass spanner takes no links, so it cannot be imported"
        )
    if graph.neo4j is None:
        return
    for view in graph.stored_shapes():
        if view.upper() == graph.neo4j.type or graph.neo4j.key in (f"{view}_distance", f"{view}_root"):
            raise BadInputError(f"{place}.views.{view}: would overwrite what {place}.neo4j names; give it another name")


def _view(place: str, name: str, table: object) -> dict[str, Any]:
    if not re.fullmatch(VIEW_NAME, name) or name in ("edge", "edges"):
        raise BadInputError(f"{place}: a view's name matches {VIEW_NAME}, and is not 'edge' or 'edges'")
    view = dict(as_table(place, table))
    kind = view.get("kind")
    if kind is None:
        raise BadInputError(f"{place}.kind: missing; expected one of: {', '.join(KINDS)}")
    if not isinstance(kind, str) or kind not in KINDS:
        raise BadInputError(f"{place}.kind: unknown kind {kind!r}; {suggest(str(kind), KINDS)}")
    defaults = KINDS[kind].option_defaults()
    refuse_unknown(f"{place}.", view, [*defaults, "kind", "store", "tolerance"])
    _check_tolerance(f"{place}.tolerance", view)
    if not isinstance(view.get("store", True), bool):
        raise BadInputError(f"{place}.store: must be true or false")
    for option, default in defaults.items():
        if default is inspect.Parameter.empty and option not in view:
            raise BadInputError(f"{place}.{option}: missing")
        if option in KINDS[kind].table.vertex_options and option in view:
            view[option] = _as_text(view[option], f"{place}.{option}")
        elif isinstance(view.get(option), dict):
            raise BadInputError(f"{place}.{option}: must not be a table")
        elif view.get(option) == float("inf"):  # which JSON could not carry
            raise BadInputError(f"{place}.{option}: must be finite; leave it out for its default")
    return view


def _check_tolerance(place: str, view: dict[str, Any]) -> None:
    try:
        if "tolerance" in view:
            KINDS[view["kind"]].check_tolerance(view["tolerance"])
    except OptionError as error:
        raise BadInputError(f"{place}: {error.problem}") from None


def _as_text(vertices: object, place: str) -> object:
    """Convert a vertex, or nested lists of vertices, to text."""
    return [_as_text(item, place) for item in vertices] if isinstance(vertices, list) else vertex_text(vertices, place)


def _try_views(place: str, graph: GraphConfig) -> dict[str, Table]:
    """Build the views on an empty graph, because each view checks its own options."""
    trial = Graph(graph.directed)
    built: dict[str, Table] = {}
    spanners = [name for name, view in graph.views.items() if view["kind"] == "spanner"]
    for name in graph.build_order():
        view = graph.views[name]
        if "over" in view and view["over"] not in spanners:
            hint = suggest(str(view["over"]), spanners) if spanners else "this graph has none"
            raise BadInputError(f"{place}.{name}.over: {view['over']!r} is not a spanner view; {hint}")
        try:
            built[name] = KINDS[view["kind"]].build(trial, arguments(view, built))
        except OptionError as error:
            key = f".{error.option}" if error.option in KINDS[view["kind"]].option_defaults() else ""
            raise BadInputError(f"{place}.{name}{key}: {error.problem}") from None
        except ViewTooLargeError as error:
            raise BadInputError(f"{place}.{name}: {error}") from None
    return built


def _alert(place: str, name: str, table: object, views: dict[str, Table]) -> AlertConfig:
    if not re.fullmatch(GRAPH_NAME, name):
        raise BadInputError(f"{place}: an alert's name is up to 64 letters, digits, '_', '.' and '-'")
    table = dict(as_table(place, table))
    refuse_unknown(f"{place}.", table, AlertConfig.__struct_encode_fields__)
    timers: list[str] = [key for key in ("for", "keep_firing_for") if key in table]
    for key in timers:
        _check_duration(place, table, key)
    rule = convert(AlertConfig, place, _with_rows_as_text(place, table, "; leave it out to watch every row"))
    if len(rule.conditions) != 1:
        raise BadInputError(f"{place}: needs exactly one of: {', '.join(CONDITIONS)}")
    if getattr(rule, rule.conditions[0]) is False:
        raise BadInputError(f"{place}.{rule.conditions[0]}: can only be true; remove the rule to turn it off")
    if timers and rule.conditions[0] not in LEVELS:
        raise BadInputError(f"{place}.{timers[0]}: {rule.conditions[0]} is a jump; only {', '.join(LEVELS)} can wait")
    right = _check_listed(place, rule, views)
    if rule.route_changed and right not in table and not views[rule.view].rows_give_paths():
        raise BadInputError(
            f"{place}.{right}: missing; the rows of view {rule.view} do not show every change of a route"
        )
    for pair in rule.pairs or ():
        if pair[0] == pair[1] or not views[rule.view].keeps(pair):
            can_list = pair[0] != pair[1] and "pairs" in views[rule.view].vertex_options
            hint = " in the configuration; add it to the view's pairs" if can_list else ""
            raise BadInputError(f"{place}.pairs: view {rule.view} has no row for {list(pair)!r:.200}{hint}")
    return rule


def _with_rows_as_text(place: str, table: dict[str, Any], hint: str) -> dict[str, Any]:
    for key in table.keys() & {"vertices", "pairs"}:
        if not (isinstance(table[key], list) and table[key]):
            raise BadInputError(f"{place}.{key}: must be a list of at least one{hint}")
        table = table | {key: _as_text(table[key], f"{place}.{key}")}
    return table


def _check_listed(place: str, listed: AlertConfig | GaugeConfig, views: dict[str, Table]) -> str:
    """Returns the key that lists this view's rows."""
    distance_views = [view for view in views if views[view].shape.value == "distance"]
    if listed.view not in distance_views:
        hint = suggest(listed.view, distance_views) if distance_views else "this graph has none"
        raise BadInputError(f"{place}.view: {listed.view!r} is not a view with distances; {hint}")
    right, wrong = ("vertices", "pairs") if views[listed.view].shape.is_by_vertex else ("pairs", "vertices")
    if getattr(listed, wrong):
        raise BadInputError(f"{place}.{wrong}: the rows of view {listed.view} are {right}, so list those")
    return right


def parse_gauges(tables: object, graphs: dict[str, GraphConfig]) -> list[GaugeConfig]:
    if not isinstance(tables, list):
        raise BadInputError("http.gauges: must be a list of tables, as [[http.gauges]] makes")
    gauges = []
    for at, given in enumerate(tables):
        place = f"http.gauges[{at}]"
        refuse_unknown(f"{place}.", table := as_table(place, given), GaugeConfig.__struct_fields__)
        only = {"graph": next(iter(graphs))} if len(graphs) == 1 else {}
        gauges.append(gauge := convert(GaugeConfig, place, only | _with_rows_as_text(place, table, "")))
        if gauge.graph not in graphs:
            raise BadInputError(f"{place}.graph: unknown graph {gauge.graph!r}; {suggest(gauge.graph, graphs)}")
        views = _try_views(f"graphs.{gauge.graph}.views", graphs[gauge.graph])
        if not getattr(gauge, key := _check_listed(place, gauge, views)):
            raise BadInputError(f"{place}.{key}: missing; list the rows, as each becomes a time series")
        view = views[gauge.view]
        for pair in (it for it in gauge.pairs or () if not (view.keeps(it) or view.answers_without_search(it))):
            raise BadInputError(f"{place}.pairs: view {gauge.view} has no row for {list(pair)!r:.200}")
    if (count := sum(len(gauge.vertices or gauge.pairs or ()) for gauge in gauges)) > MAX_GAUGES:
        raise BadInputError(f"http.gauges: lists {count:,} rows, and the limit is {MAX_GAUGES:,}")
    return gauges
