"""The OpenAPI description of the public routes, generated from the structs of their requests and answers."""

import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple, TypeAlias, get_args, get_type_hints

import msgspec
from aiohttp import web

from pathwatch.stream.web.guard import ErrorAnswer
from pathwatch.stream.web.parameters import Parameter, parameters_of
from pathwatch.stream.web.queries import Query

Schema: TypeAlias = dict[str, Any]

JSON = "application/json"
ACCESS_ERRORS = {"401": "The token is missing or wrong", "403": "There is no token, and the Host is not loopback"}
QUERY_ERRORS = {
    "400": "A parameter is missing, bad or unknown",
    "404": "No such graph, view or alert",
    "429": "The request is too large, or too many are waiting",
    "503": "The graph cannot answer now",
}


class Route(NamedTuple):
    path: str
    name: str
    summary: str
    handler: Callable[..., Awaitable[web.StreamResponse]]  # given the request, and the parsed query if there is one
    query: type[Query] | None = None
    content: Mapping[str, Any] = {}  # by media type, the types of the answers that do not come from `query.read`
    other_statuses: Mapping[str, str] = {}  # the meanings of those that have the same answer as 200

    @property
    def answers(self) -> dict[str, Any]:
        read = get_type_hints(self.query.read)["return"] if self.query else None
        return {**{kind.media_type: kind for kind in get_args(read) or [read] if kind}, **self.content}

    @property
    def has_body(self) -> bool:
        return self.query is not None and "body" in self.query.__struct_fields__


def _parameter(parameter: Parameter, schema: Schema) -> Schema:
    # None stands for an absent parameter. A query string has no null.
    schema = {key: value for key, value in schema.items() if value is not None}
    schema |= next((it for it in schema.pop("anyOf", ()) if it != {"type": "null"}), {})
    return {
        "name": parameter.field.name,
        "in": "query",
        "required": parameter.field.required,
        "description": schema.pop("description", ""),
        "explode": parameter.is_repeated,
        "schema": schema,
    }


def _operation(route: Route, schemas: Mapping[Any, Schema], fields: Mapping[str, Schema]) -> Schema:
    """`fields` has the schemas of the query's fields."""
    answer = {media_type: {"schema": schemas[kind]} for media_type, kind in route.answers.items()}
    error = {JSON: {"schema": schemas[ErrorAnswer]}}
    responses: Schema = {}
    for meanings, content in [
        ({"200": route.summary, **route.other_statuses}, answer),
        (ACCESS_ERRORS | (QUERY_ERRORS if route.query else {}), error),
    ]:
        responses |= {status: {"description": text, "content": content} for status, text in meanings.items()}
    operation: Schema = {"operationId": route.name, "summary": route.summary, "responses": responses}
    if route.query:
        names = re.findall(r"{(\w+)}", route.path)
        places = [{"name": name, "in": "path", "required": True, "schema": {"type": "string"}} for name in names]
        parameters = [_parameter(it, fields[name]) for name, it in parameters_of(route.query).items()]
        operation["parameters"] = places + parameters
    if route.has_body:
        operation["requestBody"] = {"required": True, "content": {JSON: {"schema": fields["body"]}}}
    return operation


def description(routes: Sequence[Route]) -> Schema:
    queries = {route.query for route in routes if route.query}
    answers = [kind for route in routes for kind in route.answers.values()]
    types = [ErrorAnswer, *answers, *queries]
    found, components = msgspec.json.schema_components(
        types,
        schema_hook=lambda _: {"type": "object"},  # for a query's `coordinates`, which are not published
        ref_template="#/components/schemas/{name}",
    )
    schemas = dict(zip(types, found, strict=True))
    fields = {query: components.pop(query.__name__)["properties"] for query in queries}
    paths: Schema = {}
    for route in routes:
        operation = _operation(route, schemas, fields[route.query] if route.query else {})
        paths.setdefault(route.path, {})["post" if route.has_body else "get"] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "pathwatch", "version": version("pathwatch")},
        "paths": paths,
        "security": [{}, {"token": []}],
        "components": {"schemas": components, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }
