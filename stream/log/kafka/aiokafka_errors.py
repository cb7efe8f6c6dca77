"""Keeps aiokafka's errors from the code above the log."""

from collections.abc import Iterator
from contextlib import contextmanager

from aiokafka.errors import KafkaError

from pathwatch.errors import UnavailableError


def translated(error: KafkaError) -> UnavailableError:
    """Any of them may pass once the agent has opened again, as a fencing does."""
    return UnavailableError(f"{error!r:.300}")


@contextmanager
def translate_errors() -> Iterator[None]:
    try:
        yield
    except KafkaError as error:
        raise translated(error) from error
