"""The distances of the rows that `http.gauges` lists, for Prometheus. Only a row's owner reports it."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from prometheus_client.core import GaugeMetricFamily

from pathwatch.errors import UnavailableError
from pathwatch.stream.config.settings import GaugeConfig
from pathwatch.stream.shard.views import Views
from pathwatch.stream.web.holders import Holder
from pathwatch.stream.web.reads import Read

WAIT_S = 2  # for a batch to end; a scrape is then better off without the rows


async def distance_gauges(gauges: Iterable[GaugeConfig], agents: Iterable[Holder]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(
        "pathwatch_distance",
        "A listed row's distance, or +Inf if it is unreachable.",
        labels=["graph", "view", "vertex", "source", "target"],
    )
    reads = [
        asyncio.wait_for(agent.reads.submit(gauge.graph, Read(partial(_samples, gauge), lambda _: False)), WAIT_S)
        for agent in agents
        for gauge in gauges
        if gauge.graph in agent.stamps
    ]
    samples: dict[tuple[str, ...], float] = {}
    for read in list(map(asyncio.ensure_future, reads)):
        with suppress(TimeoutError, UnavailableError):
            samples |= await read
    for labels, distance in samples.items():
        family.add_metric(labels, distance)
    return family


def _samples(gauge: GaugeConfig, live: Views) -> dict[tuple[str, ...], float]:
    if (view := live.views.get(gauge.view)) is None:
        return {}
    if view.shape.is_by_vertex:
        return {(gauge.graph, gauge.view, vertex, "", ""): view.distance(vertex) for vertex in gauge.vertices or ()}
    pairs = (pair for pair in gauge.pairs or () if view.keeps(pair) or view.answers_without_search(pair))
    return {(gauge.graph, gauge.view, "", *pair): view.distance(pair) for pair in pairs}
