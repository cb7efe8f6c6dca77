"""`pathwatch watch`."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from pathwatch.cli.common import check_name, config_option, printable
from pathwatch.cli.readable import alert_line, lines
from pathwatch.errors import BadInputError
from pathwatch.stream.config.file import load_config
from pathwatch.stream.config.settings import EDGES
from pathwatch.stream.records.alerts import decode_alert
from pathwatch.stream.records.forwarding import Rejection, decode_rejection


@click.command(short_help="Follow the changes.")
@config_option
@click.option("--graph", metavar="NAME", help="Only this graph.")
@click.option("--view", metavar="NAME", help="Only this view; 'edges' is the graph itself.")
@click.option(
    "--start",
    type=click.Choice(["current", "beginning", "end"]),
    default="current",
    show_default=True,
    help="With the rows as they are now, with the first commit, or with the next.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the records as they are in Kafka, one a line.")
@click.option("--alerts", is_flag=True, help="Follow the alerts instead: all that Kafka has, unless --start is end.")
@click.option("--rejected", is_flag=True, help="Follow the rejected messages instead.")
@click.option("--idle-timeout", "idle_s", type=click.FloatRange(0), metavar="SECONDS", help="End when idle this long.")
def watch(
    config_path: Path,
    graph: str | None,
    view: str | None,
    start: Any,
    as_json: bool,
    alerts: bool,
    rejected: bool,
    idle_s: float | None,
) -> None:
    """Print the current rows, then each change as it is published."""
    from pathwatch.stream.client.tailing import follow_changes, follow_topic
    from pathwatch.stream.log.kafka.broker import Broker

    config = load_config(config_path)
    check_name("graph", graph, config.graphs)
    check_name("view", view, [EDGES, *(name for each in config.graphs.values() for name in each.views)])
    if rejected and (graph or view):
        raise BadInputError("--rejected takes no --graph or --view, as a bad message may name neither")
    if rejected and alerts:
        raise BadInputError("give either --alerts or --rejected")
    with Broker(config.kafka) as broker:
        if rejected:
            for message in follow_topic(broker, "rejected", start, idle_s):
                _print([message.value.decode() if as_json else _rejection(decode_rejection(message))])
        elif alerts:
            for message in follow_topic(broker, "alerts", start, idle_s):
                alert = decode_alert(message)
                if graph in (None, alert.graph) and view in (None, alert.view):
                    _print([message.value.decode() if as_json else alert_line(alert)])
        else:
            for record, _ in follow_changes(broker, graph, start, idle_s):
                if view in (None, record.view):
                    _print([record.encode().decode()] if as_json else lines(record))


def _rejection(bad: Rejection) -> str:
    value = bad.value.rpartition('"payload":')[2] if bad.value.startswith('{"schema":') else bad.value
    return printable(f"{bad.topic}[{bad.partition}] offset {bad.offset}: {bad.reason}: {value:.200}")


def _print(texts: Iterable[str]) -> None:
    sys.stdout.writelines(f"{text}\n" for text in texts)
    sys.stdout.flush()
