"""The route that says what an update message would do."""

import time
from typing import Annotated, Any, TypeAlias

import msgspec
from aiohttp import web
from msgspec import Meta

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.rows import SHAPES
from pathwatch.errors import BadInputError, OverloadedError, UnavailableError
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.alerts import Alert
from pathwatch.stream.records.plan import Placement
from pathwatch.stream.shard.alerting.alerts import as_alert
from pathwatch.stream.shard.views import Views
from pathwatch.stream.shard.what_if import Outcome, WhatIf
from pathwatch.stream.web.distances import MAX_WORK
from pathwatch.stream.web.guard import json_response
from pathwatch.stream.web.owners import Owners
from pathwatch.stream.web.parameters import about
from pathwatch.stream.web.queries import Answer, Count, Query, absent_vertices, stamp_of
from pathwatch.updates.messages import UpdateReader

MAX_UPDATES = 10_000
MAX_CHANGES = 250_000
MAX_PATHS = 10_000

# msgspec takes no union of structs without tags, so their schemas are joined here.
_, _CHANGE_SCHEMAS = msgspec.json.schema_components([shape.change[str] for shape in SHAPES.values()])
Change: TypeAlias = Annotated[Any, Meta(extra_json_schema={"anyOf": list(_CHANGE_SCHEMAS.values())})]


class WhatIfAnswer(Answer):
    changes: dict[str, list[Change]]
    alerts: list[Alert]
    left_out: list[str]
    shards: Count
    commits: list[Count] = msgspec.field(default_factory=list)


class WhatIfQuery(Query, frozen=True, kw_only=True):
    body: Annotated[Any, Meta(description="An update message", extra_json_schema={"type": ["object", "array"]})]
    shard: Annotated[Count | None, about("Only this shard's views", "the number of a shard")] = None

    @classmethod
    def parse_body(cls, body: bytes) -> bytes:
        super().parse_body(body)
        return body  # `UpdateReader` takes bytes, and needs the graph's configuration

    def shard_to_ask(self, placement: Placement) -> int:
        if (self.shard or 0) >= placement.config.shards:
            raise BadInputError(f"'shard' must be below {placement.config.shards}")
        return self.shard or 0

    def forwarded_with(self) -> dict[str, int]:
        return {"shard": self.shard or 0, "min_commit": self.min_commit}

    def read(self, live: Views, placement: Placement) -> WhatIfAnswer:
        if not live.is_owner and any(rule.route_changed for rule in live.config.alerts.values()):
            raise UnavailableError("only the owner knows the routes that its rules have seen")
        _, batch = UpdateReader({self.graph: placement.config}).read(self.body, self.graph, now := time.time())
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

        def describe(outcome: Outcome) -> WhatIfAnswer:
            tables = ({} if live.stamp.shard else {EDGES: outcome.edges}) | outcome.views
            if (count := sum(map(len, tables.values()))) > MAX_CHANGES:
                raise OverloadedError(
                    f"this would change {count:,} rows, and the limit is {MAX_CHANGES:,}; try `pathwatch failures`"
                )
            alerts: list[Alert] = []
            for name, event in outcome.alerts:
                view = live.config.alerts[name].view
                has_path = len(alerts) < MAX_PATHS and trial.views[view].keeps(event.key)
                path = trial.views[view].answer(event.key)[1] if has_path else None
                alerts.append(as_alert(live.stamp, name, view, event._replace(path=path), live.edges))
            warnings.extend([f"only the first {MAX_PATHS:,} alerts have their path"] * (len(alerts) > MAX_PATHS))
            if not live.stamp.shard and not count and batch:
                warnings.append("these updates change no edge")
            changes = {name: list(table) for name, table in tables.items()}
            return WhatIfAnswer(changes, alerts, trial.left_out, placement.config.shards, warnings=warnings, **stamp)

        return trial.ask(batch, describe)


def _check_new_edges(batch: Batch, live: Views, trial: WhatIf) -> None:
    count = sum(it.weight is not None and live.graph.weight(it.source, it.target) is None for it in batch)
    if count and count * (work := sum(view.work_per_new_edge() for view in trial.views.values())) > MAX_WORK:
        raise OverloadedError(f"so many pairs are watched that a what-if may add {MAX_WORK // work:,.0f} edges at most")


async def ask_all_shards(request: web.Request, query: WhatIfQuery, owners: Owners) -> web.Response:
    """Each shard has its own views. The answer has the commit of shard 0, and the others in `commits`."""
    response = await owners.ask(request, query)
    if response.status != 200 or query.shard is not None:
        return response
    whole = _decoded(response)
    whole.commits = [whole.commit]
    for shard in range(1, whole.shards):
        response = await owners.ask(request, msgspec.structs.replace(query, shard=shard, min_commit=0))
        if response.status != 200:
            return response
        part = _decoded(response)
        for view, changes in part.changes.items():
            whole.changes.setdefault(view, []).extend(changes)
        whole.alerts += part.alerts
        whole.commits.append(part.commit)
        whole.left_out = list(dict.fromkeys(whole.left_out + part.left_out))
        whole.warnings = list(dict.fromkeys(whole.warnings + part.warnings))
    return json_response(whole)


def _decoded(response: web.Response) -> WhatIfAnswer:
    assert isinstance(response.body, bytes)
    return msgspec.json.decode(response.body, type=WhatIfAnswer)
