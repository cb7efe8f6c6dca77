"""The OpenAPI description of the public routes. The tests hold every kind of answer to it."""

from importlib.metadata import version
from typing import Any, TypeAlias

from pathwatch.stream.web.distances import MAX_CELLS, MAX_REACHED
from pathwatch.stream.web.listings import MAX_ALERTS, MAX_ROWS, PAGE_SIZE
from pathwatch.stream.web.what_if import MAX_UPDATES

Schema: TypeAlias = dict[str, Any]

TEXT: Schema = {"type": "string"}
COUNT: Schema = {"type": "integer", "minimum": 0}
LENGTH: Schema = {"type": "number", "minimum": 0}
POINT: Schema = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
STAMP = {"commit": COUNT, "shard": COUNT, "epoch": TEXT}

ERRORS = {
    "400": "A parameter is missing or bad, or unknown to a route other than `path`",
    "401": "The token is missing or wrong",
    "403": "There is no token, and the Host is not loopback",
    "404": "No such graph, view or alert",
    "429": "The request is too large, or too many are waiting",
    "503": "The graph cannot answer now",
}


def _or_null(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]}


def _array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _object(required: dict[str, Schema], optional: dict[str, Schema] | None = None) -> Schema:
    return {"type": "object", "required": list(required), "properties": required | (optional or {})}


TIME: Schema = {"type": "number", "description": "Seconds since 1970"}
LINKS = _array(_object({"link": _or_null(TEXT), "weight": LENGTH, "time": _or_null(TIME)}))


def _content(schema: Schema, media_type: str = "application/json") -> Schema:
    return {media_type: {"schema": schema}}


def _parameter(name: str, schema: Schema, meaning: str, required: bool = False) -> Schema:
    return {"name": name, "in": "query", "required": required, "description": meaning, "schema": schema}


def _operation(name: str, summary: str, content: Schema, errors: list[str]) -> Schema:
    error = _content({"$ref": "#/components/schemas/Error"})
    responses = {
        status: {"description": ERRORS[status], "content": error} for status in sorted(["401", "403", *errors])
    }
    return {
        "operationId": name,
        "summary": summary,
        "responses": {"200": {"description": summary, "content": content}} | responses,
    }


def _on_graph(
    name: str, summary: str, fields: dict[str, Schema], parameters: list[Schema], of_view: bool = False
) -> Schema:
    optional = {"warnings": _array(TEXT), "time": _or_null(TIME)} | ({"links": LINKS} if "path" in fields else {})
    if any(parameter["name"] == "source_at" for parameter in parameters):
        nearest = _object({"vertex": TEXT, "at": POINT, "away": LENGTH})
        optional["nearest"] = {"type": "object", "additionalProperties": nearest}
    answer = _object(fields | STAMP, optional)
    errors = ["400", "404", "429", "503"]
    places = [{"name": it, "in": "path", "required": True, "schema": TEXT} for it in ("graph", "view")[: 1 + of_view]]
    waiting = _parameter("min_commit", COUNT, "Wait up to 5 s for this commit of the shard that answers")
    return _operation(name, summary, _content(answer), errors) | {"parameters": [*places, *parameters, waiting]}


def _paging(most: int) -> list[Schema]:
    return [
        _parameter("limit", COUNT | {"minimum": 1, "maximum": most, "default": PAGE_SIZE}, "The size of a page"),
        _parameter("after", TEXT, "The `next` of the page before"),
    ]


def _path(name: str, summary: str, parameters: list[Schema], of_view: bool = False) -> Schema:
    fields = {"distance": _or_null(LENGTH), "path": _or_null(_array(TEXT))}
    operation = _on_graph(name, summary, fields, parameters, of_view)
    content = operation["responses"]["200"]["content"]
    line = _object({"type": {"const": "LineString"}, "coordinates": _array(POINT)})
    properties = content["application/json"]["schema"]
    feature = _object(
        {"type": {"const": "Feature"}, "geometry": _or_null(line), "properties": properties} | STAMP,
        {"warnings": _array(TEXT), "time": _or_null(TIME)},
    )
    content |= _content(feature, "application/geo+json")
    return operation


def _distance_routes() -> Schema:
    source, target, vertex = (
        [
            _parameter(end, TEXT, meaning),
            _parameter(f"{end}_at", TEXT, f"LON,LAT, in place of `{end}`: the nearest vertex"),
        ]
        for end, meaning in [
            ("source", "Where to start"),
            ("target", "Where to go"),
            ("vertex", "For a tree, in place of the two ends"),
        ]
    )
    ends = [*source, *target, _parameter("format", TEXT | {"enum": ["json", "geojson"]}, "GeoJSON needs coordinates")]
    ends.append(_parameter("avoid", _array(TEXT), "A vertex that the path must not pass"))
    vertices = _array({"type": ["string", "integer"]})
    body = _object({"sources": vertices, "targets": vertices}) | {"additionalProperties": False}
    matrix = _on_graph(
        "getMatrix",
        f"Up to {MAX_CELLS:,} distances, a row for each source",
        {"distances": _array(_array(_or_null(LENGTH)))},
        [],
    )
    reach = _on_graph(
        "getReach",
        f"The distances of up to {MAX_REACHED:,} vertices within a radius, nearest first",
        {"distances": {"type": "object", "additionalProperties": LENGTH}},
        [*source, _parameter("radius", LENGTH, "The greatest distance to include", True)],
    )
    return {
        "/graphs/{graph}/path": {"get": _path("getPath", "A shortest path between any two vertices", ends)},
        "/graphs/{graph}/views/{view}/path": {"get": _path("getViewPath", "A view's path", vertex + ends, True)},
        "/graphs/{graph}/matrix": {"post": matrix | {"requestBody": {"required": True, "content": _content(body)}}},
        "/graphs/{graph}/reach": {"get": reach},
    }


def _listing_routes() -> Schema:
    names = dict.fromkeys(("vertex", "source", "target"), TEXT)
    row = _object({}, names | {"distance": LENGTH, "weight": LENGTH, "via": _or_null(TEXT), "root": TEXT})
    row["properties"] |= dict.fromkeys(("next_hops", "backups"), _array(TEXT))
    rows = _on_graph(
        "listRows",
        "A page of a view's rows, or as CSV all of them",
        {"rows": _array(row), "columns": _array(TEXT), "next": _or_null(TEXT)},
        [
            *(_parameter(end, TEXT, f"Only the rows with this {end}") for end in ("source", "target")),
            _parameter("format", TEXT | {"enum": ["json", "csv"]}, "CSV takes neither `limit` nor `after`"),
            *_paging(MAX_ROWS),
        ],
        of_view=True,
    )
    rows["responses"]["200"]["content"] |= _content(TEXT, "text/csv")
    alert = _object(
        dict.fromkeys(("graph", "epoch", "alert", "view", "state"), TEXT)
        | dict.fromkeys(("version", "shard", "commit"), COUNT)
        | {"old": _or_null(LENGTH), "new": _or_null(LENGTH), "path": _or_null(_array(TEXT))},
        names | {"time": TIME, "links": LINKS},
    )
    alerts = _on_graph(
        "listAlerts",
        "A page of the alerts that are firing",
        {"firing": _array(alert), "next": _or_null(TEXT)},
        [_parameter("alert", TEXT, "Only this rule's"), *_paging(MAX_ALERTS)],
    )
    change = _object(
        dict.fromkeys(("old", "new"), _or_null(LENGTH)), names | dict.fromkeys(("via", "root"), _or_null(TEXT))
    )
    what_if = _on_graph(
        "whatIf",
        f"The changes and the alerts that a message of up to {MAX_UPDATES:,} updates would cause",
        {"changes": {"type": "object", "additionalProperties": _array(change)}, "alerts": _array(alert)}
        | {"left_out": _array(TEXT), "shards": COUNT},
        [_parameter("shard", COUNT, "Only this shard's views")],
    )
    what_if["responses"]["200"]["content"]["application/json"]["schema"]["properties"]["commits"] = _array(COUNT)
    message = {"required": True, "content": _content({"type": ["object", "array"]})}
    return {
        "/graphs/{graph}/views/{view}/rows": {"get": rows},
        "/graphs/{graph}/alerts": {"get": alerts},
        "/graphs/{graph}/what-if": {"post": what_if | {"requestBody": message}},
    }


def _worker_routes() -> Schema:
    state = _content(_object({"ready": {"type": "boolean"}, "reasons": _array(TEXT)}, {"problems": _array(TEXT)}))
    ready = _operation("getReady", "The worker serves its partitions", state, [])
    ready["responses"]["503"] = {"description": "It does not, for these reasons", "content": state}
    health = _content(_object({"healthy": {"type": "boolean"}}))
    return {
        "/health": {"get": _operation("getHealth", "The worker is running", health, [])},
        "/ready": {"get": ready},
        "/metrics": {"get": _operation("getMetrics", "Metrics for Prometheus", _content(TEXT, "text/plain"), [])},
        "/openapi.json": {"get": _operation("getDescription", "This description", _content({"type": "object"}), [])},
    }


def description() -> Schema:
    return {
        "openapi": "3.1.0",
        "info": {"title": "pathwatch", "version": version("pathwatch")},
        "paths": _distance_routes() | _listing_routes() | _worker_routes(),
        "security": [{}, {"token": []}],
        "components": {
            "schemas": {"Error": _object({"error": TEXT})},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
