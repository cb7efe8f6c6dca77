"""The private parts of Faust and aiokafka that `transport` relies on are still there, and still in use.

Python would not complain of an override that overrides nothing: the worker would only be slow, or wrong.
"""

import asyncio
import functools
import inspect
import re
from pathlib import Path

import faust
import pytest
from aiokafka import AIOKafkaConsumer
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.consumer.subscription_state import Assignment, TopicPartitionState
from faust.web.drivers.aiohttp import Web

from pathwatch.stream.worker import transport

CLASSES = [it for it in vars(transport).values() if inspect.isclass(it) and it.__module__ == transport.__name__]
SUBCLASSES = [it for it in CLASSES if it is not transport.Assignor]
OUR_OWN = {"fetch", "_crash_if_refused", "_events"}
OVERRIDES = [
    (subclass, name)
    for subclass in SUBCLASSES
    for name in vars(subclass)
    if name not in OUR_OWN
    and not name.startswith(("__", "_abc_"))
    and re.search(rf"\b{name}\b", inspect.getsource(subclass))
]


@functools.cache
def faust_source():
    return "".join(file.read_text() for file in Path(faust.__file__).parent.rglob("*.py"))


def test_the_overrides_were_found():
    assert {"_getmany", "_create_worker_consumer", "_producer_flush"} < {name for _, name in OVERRIDES}


@pytest.mark.parametrize(("subclass", "name"), OVERRIDES, ids=lambda it: getattr(it, "__name__", it))
def test_faust_has_and_uses_what_is_overridden(subclass, name):
    ours, theirs = getattr(subclass, name), getattr(subclass.__base__, name)
    assert re.search(rf"\.{name}\b", faust_source())
    if inspect.isfunction(ours):
        assert list(inspect.signature(ours).parameters) == list(inspect.signature(theirs).parameters)
        assert inspect.iscoroutinefunction(ours) == inspect.iscoroutinefunction(theirs)


@pytest.mark.parametrize(
    ("owner", "definition", "call"),
    [
        (PartitionRecords, "def _consumer_record(self, tp, record)", "self._consumer_record(tp, record)"),
        (Web, "def _create_site(self)", "self._create_site()"),
    ],
)
def test_a_method_that_is_replaced_is_still_called(owner, definition, call):
    source = inspect.getsource(owner)  # the attribute itself may be ours by now
    assert definition in source
    assert call in source


def test_the_private_attributes_that_are_read(tmp_path):
    async def look():
        consumer = AIOKafkaConsumer("topic", bootstrap_servers=[])  # never started, so it connects nowhere
        try:
            assert callable(consumer._client.fetch_all_metadata)
            assert hasattr(consumer._subscription.subscription, "assignment")
        finally:
            await consumer.stop()
        assert hasattr(faust.App("test", datadir=tmp_path).web._runner, "addresses")
        assert {"has_valid_position", "position", "lso", "highwater"} <= set(dir(TopicPartitionState(None)))

    asyncio.run(look())
    assert callable(transport._Thread._ensure_consumer)
    assert {"active", "state_value"} <= set(dir(Assignment))
