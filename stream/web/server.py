"""The routes of the worker's web server, which is Faust's."""

import asyncio
import errno
import logging
import os
import socket
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Any

from aiohttp import web

from pathwatch.errors import BadInputError
from pathwatch.stream.config.settings import Config
from pathwatch.stream.web import guard
from pathwatch.stream.web.coordinates import read_coordinates
from pathwatch.stream.web.csv_listing import rows_as_csv
from pathwatch.stream.web.distances import MatrixQuery, PathQuery, ReachQuery
from pathwatch.stream.web.gauges import distance_gauges
from pathwatch.stream.web.guard import json_response
from pathwatch.stream.web.holders import Owned, StandingBy
from pathwatch.stream.web.listings import AlertsQuery, RowsQuery
from pathwatch.stream.web.metrics import CONTENT_TYPE, Metrics
from pathwatch.stream.web.monitor import Monitor
from pathwatch.stream.web.openapi import description
from pathwatch.stream.web.overview import overview
from pathwatch.stream.web.owners import EPOCH_HEADER, Owners
from pathwatch.stream.web.what_if import ask_all_shards

log = logging.getLogger(__name__)

PAGE_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
MAX_LINE_BYTES = 128 * 1024  # four of the longest vertices, with every byte escaped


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

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/health", self._health),
            web.get("/ready", self._ready),
            web.get("/metrics", self._metrics),
            web.get("/graphs/{graph}/path", self._path),
            web.get("/graphs/{graph}/views/{view}/path", self._path),
            web.get("/graphs/{graph}/views/{view}/rows", self._rows),
            web.get("/graphs/{graph}/alerts", self._alerts),
            web.post("/graphs/{graph}/matrix", self._matrix),
            web.post("/graphs/{graph}/what-if", self._what_if),
            web.get("/graphs/{graph}/reach", self._reach),
            web.get("/openapi.json", self._openapi),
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
        return json_response({"healthy": True})

    async def _ready(self, _: web.Request) -> web.Response:
        reasons = [outage] if (outage := self._outage()) else self._supervisor.unready_reasons()
        reasons = reasons or (self._standby.unready_reasons() if self._standby else [])
        body = {"ready": not reasons, "reasons": reasons}
        # A problem of one graph does not change the status: that would take the other graphs out of service.
        await self._monitor.refresh_briefly()
        if problems := self._monitor.problems():
            body["problems"] = problems
        return json_response(body, 503 if reasons else 200)

    async def _metrics(self, _: web.Request) -> web.Response:
        await self._monitor.store.refresh(0)
        await self._monitor.kafka.refresh(0)
        agents = self._supervisor.open_agents().values()
        distances = [await distance_gauges(self._config.gauges, agents)] if self._config.gauges else []
        copies = self._standby.agents.values() if self._standby else ()
        body = self.metrics.expose(self._monitor, self._supervisor.assigned(), copies, distances)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    async def _openapi(self, _: web.Request) -> web.Response:
        return json_response(description())

    async def _path(self, request: web.Request) -> web.Response:
        response = await self._owners.ask(request, query := PathQuery.of(request, self._coordinates))
        # Between workers it stays plain JSON.
        if query.as_geojson and response.status == 200 and EPOCH_HEADER not in request.headers:
            response.content_type = "application/geo+json"
        return response

    async def _matrix(self, request: web.Request) -> web.Response:
        return await self._owners.ask(request, MatrixQuery.of(request, await request.read()))

    async def _what_if(self, request: web.Request) -> web.Response:
        return await ask_all_shards(request, self._owners)

    async def _reach(self, request: web.Request) -> web.Response:
        return await self._owners.ask(request, ReachQuery.of(request, self._coordinates))

    async def _rows(self, request: web.Request) -> web.StreamResponse:
        query = RowsQuery.of(request)
        return await (rows_as_csv(request, self._owners) if query.as_csv else self._owners.ask(request, query))

    async def _alerts(self, request: web.Request) -> web.Response:
        return await self._owners.ask(request, AlertsQuery.of(request))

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
        return await self._owners.ask(request, query, request.query.get("after"))
