"""The page's overview: the graphs and their views, their status, and the latest alerts."""

from typing import Any

from pathwatch.errors import UnavailableError
from pathwatch.stream.config.settings import view_kind
from pathwatch.stream.web.monitor import DeploymentState, Monitor


def overview(monitor: Monitor) -> dict[str, Any]:
    if (deployment := monitor.kafka.value) is None:
        raise UnavailableError(monitor.kafka.problem or "the worker is starting")
    return {
        "time": deployment.read_at,
        "problems": [*monitor.outages(), *deployment.status.problems],
        "graphs": [_graph(deployment, name) for name in deployment.plan.graphs],
        "alerts": [{"time": time_ms, "alert": alert} for time_ms, alert in monitor.alerts.value or ()],
    }


def _graph(deployment: DeploymentState, name: str) -> dict[str, Any]:
    shards = [status for status in deployment.status.graphs if status.graph == name]
    states = list(filter(None, (deployment.progress[status.partition].graphs.get(name) for status in shards)))
    store_lags = [status.store_lag for status in shards if status.store_lag is not None]
    return {
        "name": name,
        "views": [_view(view, options) for view, options in deployment.plan.graphs[name].config.views.items()],
        "updates": max((state.updates for state in states), default=0),
        "firing": sum(sum(state.firing.values()) for state in states),
        "hasRules": bool(deployment.plan.graphs[name].config.alerts),
        "engineLag": max(status.engine_lag + status.source_lag for status in shards),
        "storeLag": max(store_lags, default=None),
        "problems": list(dict.fromkeys(f"Graph {name}: {problem}" for status in shards for problem in status.problems)),
    }


def _view(name: str, options: dict[str, Any]) -> dict[str, Any]:
    return {
        "name": name,
        "kind": options["kind"],
        "byVertex": view_kind(options["kind"]).shape.is_by_vertex,
        "direction": options.get("direction", "from"),
        "hops": options.get("hops", False),
        "radius": options.get("radius"),
    }
