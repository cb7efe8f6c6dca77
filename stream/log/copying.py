"""Reads a partition's logs for a standby, while their owner goes on writing to them."""

from collections import defaultdict

from pathwatch.errors import DataLostError
from pathwatch.stream.log.interface import Connection
from pathwatch.stream.log.plans import read_plans
from pathwatch.stream.log.progress import read_progress
from pathwatch.stream.log.recovery import Report, read_commits, recover
from pathwatch.stream.partition.replica import PartitionReplica, Transactions
from pathwatch.stream.records.commits import Record, Stamp, decode_record, decode_versioned
from pathwatch.stream.records.progress import KEY, VERSION, Progress

# A copy that is behind takes about so much at a time. The count is for an owner that does not say how much it wrote.
MOST_BYTES = 64 * 2**20
MOST_TRANSACTIONS = 200


def load_copy(connection: Connection, partition: int, report: Report) -> PartitionReplica | None:
    """None if no worker has served the partition yet."""
    progress, offset = read_progress(connection, partition)
    if progress is None:
        return None
    plan = read_plans(connection)[progress.plan]
    recovered = recover(connection, partition, progress, progress.graphs, offset, from_checkpoint=True, report=report)
    for name, error in recovered.lost.items():
        if not progress.graphs[name].failure:  # as a rule the owner has trimmed what was about to be read
            raise error
    report("building the views")
    return PartitionReplica(plan, progress, recovered, offset + 1)


def read_transactions(connection: Connection, partition: int, copy: PartitionReplica) -> Transactions | None:
    """The next few, or None if there are none. Raises `DataLostError` if the copy must be loaded anew."""
    stop = connection.end("state", partition, committed=True)
    progress, private, state_position = _read_state(connection, partition, copy, stop)
    if progress is None:
        return None
    if mended := [name for name in copy.lost if name not in progress.graphs or not progress.graphs[name].failure]:
        raise DataLostError(f"the copy lacks graph {mended[0]}")
    behind, stamps = {}, copy.stamps()
    for name in [name for name in progress.graphs if name not in copy.lost]:
        state, stamp = progress.graphs[name], stamps.get(name)
        behind[name] = stamp if stamp and stamp.epoch == state.epoch else Stamp(name, state.shard, state.epoch, 0, -1)
    records, position = defaultdict[str, list[Record]](list), copy.changes_position
    for record, message in read_commits(connection, partition, position, behind, progress):
        records[record.graph].append(record)
        position = message.offset + 1
    for name, stamp in behind.items():
        raise DataLostError(f"commit {stamp.commit + 1} of graph {name} was trimmed before the copy had it")
    for record in private:
        if record.graph in progress.graphs and record.epoch == progress.graphs[record.graph].epoch:
            records[record.graph].append(record)
    plan = copy.plan if progress.plan == copy.plan.number else read_plans(connection)[progress.plan]
    return Transactions(records, progress, plan, position, state_position, is_latest=state_position == stop)


def _read_state(
    connection: Connection, partition: int, copy: PartitionReplica, stop: int
) -> tuple[Progress | None, list[Record], int]:
    """The last progress record that is read, the private records before it, and from where to read on."""
    start, progress, private, count = copy.state_position, None, [], 0
    if start < stop and connection.start("state", partition) > start:
        raise DataLostError(
            f"offset {start} of {connection.topic('state')}[{partition}] was trimmed before the copy had it"
        )
    for message in connection.read("state", partition, start, stop):
        if message.key != KEY:
            private.append(decode_record(message, "state"))
            continue
        progress = decode_versioned(message.value, Progress, f"offset {message.offset} of the state topic", VERSION)
        count += 1
        if count == MOST_TRANSACTIONS or progress.log_bytes - copy.progress.log_bytes > MOST_BYTES:
            return progress, private, message.offset + 1
    if progress is None and start < stop:  # only markers and aborted records
        return copy.progress, [], stop
    return progress, private, stop
