"""The route that says what an update message would do."""

import time
from dataclasses import dataclass, replace
from typing import Any, Self

import msgspec
from aiohttp import web

from pathwatch.engines.core.batch import Batch
from pathwatch.errors import BadInputError, OverloadedError, UnavailableError
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.shard.alerting.alerts import as_alert
from pathwatch.stream.shard.views import Views
from pathwatch.stream.shard.what_if import Outcome, WhatIf
from pathwatch.stream.web.distances import MAX_WORK
from pathwatch.stream.web.guard import json_response
from pathwatch.stream.web.owners import Owners
from pathwatch.stream.web.queries import Parameters, Query, absent_vertices, stamp_of, with_warnings
from pathwatch.updates.json_values import parse_json
from pathwatch.updates.messages import UpdateReader

MAX_UPDATES = 10_000
MAX_CHANGES = 250_000
MAX_PATHS = 10_000


@dataclass(frozen=True)
class WhatIfQuery(Query):
    message: bytes
    only_shard: int | None

    @classmethod
    def of(cls, request: web.Request, body: bytes) -> Self:
        given = Parameters(request, ["shard"])
        try:
            parse_json(body)
        except BadInputError as error:
            raise BadInputError(f"the body: {error}") from None
        return cls(given.graph, given.view, given.min_commit, body, given.count("shard", "the number of a shard"))

    def shard(self, placement: Placement) -> int:
        if (self.only_shard or 0) >= placement.config.shards:
            raise BadInputError(f"'shard' must be below {placement.config.shards}")
        return self.only_shard or 0

    def forwarded_with(self) -> dict[str, int]:
        return {"shard": self.only_shard or 0, "min_commit": self.min_commit}

    def read(self, live: Views, placement: Placement) -> dict[str, Any]:
        if not live.is_owner and any(rule.route_changed for rule in live.config.alerts.values()):
            raise UnavailableError("only the owner knows the routes that its rules have seen")
        _, batch = UpdateReader({self.graph: placement.config}).read(self.message, self.graph, now := time.time())
        if len(batch) > MAX_UPDATES:
            raise OverloadedError(f"a what-if may have {MAX_UPDATES:,} updates, not {len(batch):,}")
        if placement.config.timing.clock == "wall":
            batch.fill_times(now)
        for _, refusal in live.within_limits([batch]):
            if refusal:
                raise BadInputError(f"the message would be rejected: {refusal}")
        deleted = (end for it in batch if it.op.name.startswith("delete") for end in (it.source, it.target) if end)
        warnings, trial, stamp = absent_vertices(live, deleted), WhatIf(live), stamp_of(live)
        _check_new_edges(batch, live, trial)

        def describe(outcome: Outcome) -> dict[str, Any]:
            tables = ({} if live.stamp.shard else {EDGES: outcome.edges}) | outcome.views
            if (count := sum(map(len, tables.values()))) > MAX_CHANGES:
                raise OverloadedError(
                    f"this would change {count:,} rows, and the limit is {MAX_CHANGES:,}; try `pathwatch failures`"
                )
            alerts: list[Any] = []
            for name, event in outcome.alerts:
                view = live.config.alerts[name].view
                has_path = len(alerts) < MAX_PATHS and trial.views[view].keeps(event.key)
                path = trial.views[view].answer(event.key)[1] if has_path else None
                alerts.append(as_alert(live.stamp, name, view, event._replace(path=path), live.edges))
            warnings.extend([f"only the first {MAX_PATHS:,} alerts have their path"] * (len(alerts) > MAX_PATHS))
            if not live.stamp.shard and not count and batch:
                warnings.append("these updates change no edge")
            return {"changes": {name: list(table) for name, table in tables.items()}, "alerts": alerts}

        answer = trial.ask(batch, describe) | {"left_out": trial.left_out, "shards": placement.config.shards}
        return with_warnings(answer | stamp, warnings)


def _check_new_edges(batch: Batch, live: Views, trial: WhatIf) -> None:
    count = sum(it.weight is not None and live.graph.weight(it.source, it.target) is None for it in batch)
    if count and count * (work := sum(view.work_per_new_edge() for view in trial.views.values())) > MAX_WORK:
        raise OverloadedError(f"so many pairs are watched that a what-if may add {MAX_WORK // work:,.0f} edges at most")


async def ask_all_shards(request: web.Request, owners: Owners) -> web.Response:
    """Each shard has its own views. The answer has the commit of shard 0, and the others in `commits`."""
    query = WhatIfQuery.of(request, await request.read())
    response = await owners.ask(request, query)
    if response.status != 200 or query.only_shard is not None:
        return response
    whole = _decoded(response)
    whole["commits"] = [whole["commit"]]
    for shard in range(1, whole["shards"]):
        if (response := await owners.ask(request, replace(query, only_shard=shard, min_commit=0))).status != 200:
            return response
        part = _decoded(response)
        for view, changes in part["changes"].items():
            whole["changes"].setdefault(view, []).extend(changes)
        whole["alerts"] += part["alerts"]
        whole["commits"].append(part["commit"])
        for field in ("left_out", "warnings"):
            if field in part:
                whole[field] = list(dict.fromkeys(whole.get(field, []) + part[field]))
    return json_response(whole)


def _decoded(response: web.Response) -> Any:
    assert isinstance(response.body, bytes)
    return msgspec.json.decode(response.body)
