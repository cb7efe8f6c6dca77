"""The last commit of a shard whose graph has been retired. It removes the views and the edges, and clears the alerts.

A graph is retired by a plan that no longer has its epoch. A later plan may have another graph of the same name.
"""

import logging

from pathwatch.engines.core.rows import EDGE_ROWS
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.commits import Record, Stamp, stamped, view_notice
from pathwatch.stream.records.messages import Outgoing
from pathwatch.stream.records.plan import Plan, retired_graphs
from pathwatch.stream.records.progress import Progress
from pathwatch.stream.shard.alerting.alerts import AlertOutput
from pathwatch.stream.shard.replica import Recovered

log = logging.getLogger(__name__)

REASON = "the graph was retired"
SNAPSHOTS_TO_TRIM = 2  # the logs are trimmed up to the last snapshot but one


def shards_to_retire(progress: Progress, plan: Plan) -> list[str]:
    return [name for name, shard in progress.graphs.items() if shard.epoch not in plan.epochs()]


def retire(progress: Progress, plans: list[Plan], partition: int, recovered: Recovered) -> list[Outgoing]:
    """Take the retired shards out of `progress`, and return their last records. `recovered` has their state."""
    outgoing = []
    for name in shards_to_retire(progress, plans[-1]):
        shard = progress.graphs.pop(name)
        stamp = Stamp(name, shard.shard, shard.epoch, shard.commit + 1, shard.offset, shard.time)
        if restored := recovered.shards.pop(name, None):
            views = {view: notice.options or {} for view, notice in restored.notices.items()}
            restored.alerts.start(output := AlertOutput(stamp, restored.edges), {}, {})
            alerts = output.alerts
        else:  # its data is lost, which is a good reason to retire it
            views, alerts = retired_graphs(plans)[shard.epoch].of_shard(shard.shard).views, []
            if any(shard.firing.values()):
                log.warning("graph %s cannot be restored, so its alerts are not cleared", name)
        notices = [view_notice(view, "removed", options, REASON) for view, options in views.items()]
        notices.append(
            Record(view=EDGES, kind="view", state="removed", shape=EDGE_ROWS.name, options={}, reason=REASON)
        )
        outgoing += [Outgoing("changes", partition, name.encode(), it.encode()) for it in stamped(stamp, notices)]
        outgoing += [Outgoing("alerts", partition, name.encode(), alert) for alert in alerts]
        for snapshot in filter(None, [*progress.snapshots, progress.checkpoint]):
            snapshot.commits.pop(name, None)
        progress.snapshots_owed = SNAPSHOTS_TO_TRIM
        log.info("retiring graph %s with commit %d", name, stamp.commit)
    return outgoing
