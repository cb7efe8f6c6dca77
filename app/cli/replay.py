"""Applies the messages of files to one graph, as a worker would, and prints what it would publish."""

import sys
import time
from typing import Literal, TypeAlias

from pathwatch.cli.common import note
from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.ops import OPS
from pathwatch.engines.kinds import KINDS
from pathwatch.errors import BadInputError, counted
from pathwatch.files.messages import Run
from pathwatch.stream.config.settings import GraphConfig
from pathwatch.stream.shard.owner import BatchOutput, Owner
from pathwatch.stream.shard.replica import Replica

Shown: TypeAlias = Literal["commits", "alerts"] | None

EPOCH = "00000000"  # so that the same input gives the same output
FINAL_BATCH = 10_000

_VIEW_OPS = [op for op in OPS if op.view_kind]


class Replay:
    def __init__(self, name: str, config: GraphConfig, shown: Shown) -> None:
        """If nothing is `shown`, exact views are built once a large input has ended, which spares their repairs."""
        self._restored: Replica | None = Replica(name, 0, EPOCH, config.directed)
        self.live, self._shown = Owner(config, self._restored), shown
        if shown or not all(KINDS[view["kind"]].table.is_exact for view in config.views.values()):
            self.build_views()

    def build_views(self) -> None:
        if restored := self._restored:
            self._restored = None
            self._show(self.live.start(restored))

    def finish(self) -> None:
        self.build_views()
        name = self.live.stamp.graph
        if late := self.live.graph.late_count:
            reason = "being outside the window, or older than the same link; to see each step, give the oldest first"
            note(f"graph {name}: {counted(late, 'update')} changed nothing, {reason}")
        if waiting := self.live.alerts.waiting_count() if self._shown == "alerts" else 0:
            note(f"graph {name}: the input has ended with {counted(waiting, 'row')} still waiting to fire or to clear")

    def apply(self, run: Run) -> None:
        live = self.live
        if (len(run.batch) < FINAL_BATCH and not live.graph.edge_count) or run.batch.has_any(*_VIEW_OPS):
            self.build_views()
        if live.has_room_for(len(run.batch)):
            self._apply(run.batch, run.first + run.message_count - 1)
            return
        messages = run.each()
        for part, refusal in live.within_limits(messages):
            if refusal:
                raise BadInputError(f"message {run.first + part.stop} of the input: {refusal}")
            self._apply(Batch.join(messages[part]), run.first + part.stop - 1)

    def _apply(self, batch: Batch, offset: int) -> None:
        """The time now stands for a record's timestamp only where one is needed, so that runs can be repeated."""
        if (config := self.live.config).timing.clock == "wall":
            batch.fill_times(time.time())
        self._show(self.live.apply(batch, offset, time.time() if config.has_timers else None))

    def _show(self, output: BatchOutput) -> None:
        if self._shown:
            values = output.alerts if self._shown == "alerts" else (record.encode() for record in output.commit)
            sys.stdout.buffer.writelines(value + b"\n" for value in values)
            sys.stdout.buffer.flush()  # the input may be a live pipe
        for text in self.live.new_warnings():
            note(text)
