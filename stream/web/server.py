"""The routes of the worker's web server, which is Faust's."""

import asyncio
import errno
import functools
import logging
import os
import socket
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Any

from aiohttp import web
from msgspec import Struct

from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import Config
from pathwatch.stream.web import guard
from pathwatch.stream.web.coordinates import read_coordinates
from pathwatch.stream.web.csv_listing import rows_as_csv
from pathwatch.stream.web.distances import MAX_CELLS, MAX_REACHED, MatrixQuery, PathFeature, PathQuery, ReachQuery
from pathwatch.stream.web.gauges import distance_gauges
from pathwatch.stream.web.guard import json_response
from pathwatch.stream.web.holders import Owned, StandingBy
from pathwatch.stream.web.listings import AlertsQuery, RowsQuery
from pathwatch.stream.web.metrics import CONTENT_TYPE, Metrics
from pathwatch.stream.web.monitor import Monitor
from pathwatch.stream.web.openapi import JSON, Route, description
from pathwatch.stream.web.overview import overview
from pathwatch.stream.web.owners import EPOCH_HEADER, Owners
from pathwatch.stream.web.what_if import MAX_UPDATES, WhatIfQuery, ask_all_shards

log = logging.getLogger(__name__)

PAGE_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
MAX_LINE_BYTES = 128 * 1024  # four of the longest vertices, with every byte escaped


class Health(Struct):
    healthy: bool


class Readiness(Struct, omit_defaults=True):
    ready: bool
    reasons: list[str]
    problems: list[str] = []


class Server:
    def __init__(
        self, config: Config, supervisor: Owned, standby: StandingBy | None, outage: Callable[[], str | None]
    ) -> None:
        assert config.http is not None
        self._config = config.http
        self._supervisor = supervisor
        self._standby = standby
        self._outage = outage
        self._coordinates = {graph: read_coordinates(path) for graph, path in config.http.coordinates.items()}
        self._monitor = Monitor(config)
        self._owners = Owners(self._monitor, supervisor, standby, config.http.token)
        self._page = {file.name: file.read_bytes() for file in (files(__package__) / "page").iterdir()}
        self.metrics = Metrics()
        self.url: str | None = None  # for other workers

    def _public_routes(self) -> list[Route]:
        """Both the router and the OpenAPI description are made from these."""
        ask, graph, view = self._owners.ask, "/graphs/{graph}", "/graphs/{graph}/views/{view}"
        what_if = functools.partial(ask_all_shards, owners=self._owners)
        return [
            Route(f"{graph}/path", "getPath", "A shortest path between any two vertices", self._path, PathQuery),
            Route(f"{view}/path", "getViewPath", "A view's path", self._path, PathQuery),
            Route(f"{graph}/matrix", "getMatrix", f"Up to {MAX_CELLS:,} distances, a row per source", ask, MatrixQuery),
            Route(
                f"{graph}/reach",
                "getReach",
                f"Up to {MAX_REACHED:,} vertices within a radius, nearest first",
                ask,
                ReachQuery,
            ),
            Route(
                f"{view}/rows", "listRows", "A page of rows, or all as CSV", self._rows, RowsQuery, {"text/csv": str}
            ),
            Route(f"{graph}/alerts", "listAlerts", "A page of the alerts that are firing", ask, AlertsQuery),
            Route(f"{graph}/what-if", "whatIf", f"What up to {MAX_UPDATES:,} updates would do", what_if, WhatIfQuery),
            Route("/health", "getHealth", "The worker is running", self._health, content={JSON: Health}),
            Route(
                "/ready",
                "getReady",
                "The worker serves its partitions",
                self._ready,
                content={JSON: Readiness},
                other_statuses={"503": "It does not, for these reasons"},
            ),
            Route("/metrics", "getMetrics", "Metrics for Prometheus", self._metrics, content={"text/plain": str}),
            Route("/openapi.json", "getDescription", "This description", self._openapi, content={JSON: dict}),
        ]

    def _served(self, route: Route) -> web.RouteDef:
        async def handle(request: web.Request) -> web.StreamResponse:
            if route.query is None:
                return await route.handler(request)
            body = await request.read() if request.method == "POST" else None
            return await route.handler(request, route.query.of(request, self._coordinates, body))

        return web.post(route.path, handle) if route.has_body else web.get(route.path, handle)

    def routes(self) -> list[web.RouteDef]:
        return [
            *map(self._served, self._public_routes()),
            web.get("/", self._file),
            web.get("/page/overview", self._overview),
            web.get("/page/scene/{graph}/{view}", self._scene),
            web.get("/page/{file}", self._file),
        ]

    async def start(self, listen: Callable[[str, int, list[Any], dict[str, Any]], Awaitable[tuple[str, int]]]) -> None:
        """`listen` starts the server on a host and a port, with routes and options, and says where it listens."""
        host, port = self._config.host, self._config.port
        options = {
            "middlewares": [guard.middleware(self._config.token)],
            "client_max_size": guard.MAX_BODY_BYTES,
            "handler_args": {"max_line_size": MAX_LINE_BYTES, "logger": guard.server_log},
        }
        try:
            address, port = await listen(host, port, self.routes(), options)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise BadInputError(
                    f"http.port: {port} is in use; give each worker on a machine its own, as by PATHWATCH_HTTP_PORT=0"
                ) from None
            problem = error.strerror if isinstance(error, socket.gaierror) else os.strerror(error.errno or errno.EINVAL)
            raise BadInputError(f"http.host: cannot listen on {host!r}, port {port}: {problem}") from None
        address = socket.gethostname() if address in ("0.0.0.0", "::") else address
        url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
        self.url = (self._config.url or url).rstrip("/")
        log.info("answering HTTP at %s", url)

    async def _health(self, _: web.Request) -> web.Response:
        return json_response(Health(healthy=True))

    async def _ready(self, _: web.Request) -> web.Response:
        reasons = [outage] if (outage := self._outage()) else self._supervisor.unready_reasons()
        reasons = reasons or (self._standby.unready_reasons() if self._standby else [])
        # A problem of one graph does not change the status: that would take the other graphs out of service.
        await self._monitor.refresh_briefly()
        return json_response(Readiness(not reasons, reasons, self._monitor.problems()), 503 if reasons else 200)

    async def _metrics(self, _: web.Request) -> web.Response:
        await self._monitor.store.refresh(0)
        await self._monitor.kafka.refresh(0)
        agents = self._supervisor.open_agents().values()
        distances = [await distance_gauges(self._config.gauges, agents)] if self._config.gauges else []
        copies = self._standby.agents.values() if self._standby else ()
        body = self.metrics.expose(self._monitor, self._supervisor.assigned(), copies, distances)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    async def _openapi(self, _: web.Request) -> web.Response:
        return json_response(description(self._public_routes()))

    async def _path(self, request: web.Request, query: PathQuery) -> web.Response:
        response = await self._owners.ask(request, query)
        # Between workers it stays plain JSON.
        if query.format == "geojson" and response.status == 200 and EPOCH_HEADER not in request.headers:
            response.content_type = PathFeature.media_type
        return response

    async def _rows(self, request: web.Request, query: RowsQuery) -> web.StreamResponse:
        return await (rows_as_csv(request, self._owners) if query.format == "csv" else self._owners.ask(request, query))

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("file", "index.html")
        if name not in self._page:
            raise web.HTTPNotFound
        return web.Response(body=self._page[name], content_type=PAGE_TYPES[name.rpartition(".")[2]], charset="utf-8")

    async def _overview(self, _: web.Request) -> web.Response:
        monitor = self._monitor
        await asyncio.gather(monitor.store.refresh(0.5), monitor.kafka.refresh(0.5), monitor.alerts.refresh(0.5))
        return json_response(overview(monitor))

    async def _scene(self, request: web.Request) -> web.Response:
        from pathwatch.stream.web.scene import SceneQuery  # it loads NumPy, which most workers do without

        query = SceneQuery.of(request, self._coordinates)
        return await self._owners.ask(request, query, query.after)
