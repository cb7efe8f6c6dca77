"""A blocking connection to Kafka for everything but the hot path: topics, offsets and reading a range."""

import re
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, Self

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, OffsetSpec, TopicPartition
from kafka import errors as kafka_errors
from kafka.admin import ConfigResource

from pathwatch.errors import BadInputError, PathwatchError, UnavailableError
from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.log.kafka.import_marks import read_mark
from pathwatch.stream.log.kafka.topic_settings import MAX_RECORD_BYTES, Settings, corrections, updates_retention_ms
from pathwatch.stream.log.plans import read_plan
from pathwatch.stream.log.progress import read_progress
from pathwatch.stream.records.claim import Claim, decode_claim
from pathwatch.stream.records.import_mark import ImportMark
from pathwatch.stream.records.progress import Progress

FETCH_BYTES = 4 * 2**20
TIMEOUT_S = 10


def connection_options(config: KafkaConfig) -> dict[str, Any]:
    """Keyword arguments that kafka-python's and aiokafka's clients all take."""
    options: dict[str, Any] = {
        "bootstrap_servers": [address.strip() for address in config.bootstrap.split(",")],
        "client_id": "pathwatch",
        "security_protocol": config.security_protocol,
        "metadata_max_age_ms": 5000,  # so that added partitions are noticed
    }
    if "SSL" in config.security_protocol:
        try:
            options["ssl_context"] = context = ssl.create_default_context(cafile=config.ca_file)
            if config.cert_file:
                context.load_cert_chain(config.cert_file, config.key_file, password="")
        except ssl.SSLError as error:
            raise BadInputError(f"kafka.ca_file, cert_file and key_file must be unencrypted PEM: {error}") from None
    if "SASL" in config.security_protocol:
        options["sasl_mechanism"] = config.sasl_mechanism
        options["sasl_plain_username"] = config.user
        options["sasl_plain_password"] = config.password
    return options


def codec_of(config: KafkaConfig) -> str | None:
    """The `compression_type` of a producer."""
    return None if config.compression == "none" else config.compression


class Broker:
    """Implements `interface.Connection` on Kafka, with extra methods for the client and the commands."""

    def __init__(self, config: KafkaConfig, timeout_s: float = TIMEOUT_S) -> None:
        self.config = config
        self._timeout_ms = int(1000 * timeout_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close()
        with self.translate_errors():
            if isinstance(error, kafka_errors.KafkaError):
                raise error

    def close(self) -> None:
        for name in ("admin", "_reader"):
            if client := self.__dict__.pop(name, None):
                client.close()

    @contextmanager
    def translate_errors(self) -> Iterator[None]:
        """Translate kafka-python's errors into `PathwatchError`s with a message for the user."""
        where = f"Kafka at {self.config.bootstrap}"
        try:
            yield
        except (
            kafka_errors.KafkaTimeoutError,
            kafka_errors.KafkaConnectionError,
            kafka_errors.SaslAuthenticationFailedError,
        ) as error:
            if self.config.security_protocol != "PLAINTEXT":
                from pathwatch.stream.log.kafka.diagnosis import refusal  # it loads aiokafka

                if reason := refusal(connection_options(self.config)):
                    raise PathwatchError(f"{where} {reason}") from None
            raise UnavailableError(f"{where} does not answer") from error
        except kafka_errors.KafkaError as error:
            kind = UnavailableError if error.retriable else PathwatchError
            raise kind(f"{where}: {error!s:.300}") from error

    @contextmanager
    def reconnecting(self) -> Iterator[Self]:
        """For a long-lived `Broker`: close it after an error, so that its next use reconnects."""
        try:
            with self.translate_errors():
                yield self
        except PathwatchError:
            self.close()
            raise

    def topic(self, name: str) -> str:
        return f"{self.config.prefix}.{name}"

    def _options(self) -> dict[str, Any]:
        return connection_options(self.config) | {
            "bootstrap_timeout_ms": self._timeout_ms,
            "request_timeout_ms": self._timeout_ms,
            "reconnect_backoff_max_ms": 1000,
        }

    @cached_property
    def admin(self) -> Any:
        return KafkaAdminClient(**self._options())

    @cached_property
    def _reader(self) -> Any:
        return self.consumer(wait_ms=10)  # a fetch that waits holds up the next request

    def consumer(self, wait_ms: int) -> Any:
        return KafkaConsumer(
            **self._options(),
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",
            allow_auto_create_topics=False,
            fetch_max_wait_ms=wait_ms,
            max_poll_records=5000,
            max_partition_fetch_bytes=FETCH_BYTES,
        )

    def producer(self) -> Any:
        return KafkaProducer(
            **self._options(),
            allow_auto_create_topics=False,
            max_request_size=MAX_RECORD_BYTES,
            max_block_ms=self._timeout_ms,
            batch_size=256 * 1024,
            compression_type=codec_of(self.config),
        )

    def answers(self) -> bool:
        with suppress(UnavailableError), self.reconnecting():
            return bool(self.admin.describe_cluster()["brokers"])
        return False

    def describe(self, *names: str) -> dict[str, tuple[str, int]]:
        found = {topic["name"]: topic for topic in self.admin.describe_topics(list(map(self.topic, names)))}
        return {
            name: (str(topic.get("topic_id") or ""), len(topic["partitions"]))
            for name in names
            if _exists(topic := found[self.topic(name)])
        }

    def partitions(self, name: str) -> range:
        if not (described := self.describe(name)):
            raise PathwatchError(f"there is no topic {self.topic(name)}; `pathwatch up` or a worker creates it")
        return range(described[name][1])

    def describe_source(self, topic: str) -> tuple[str, dict[int, tuple[int, int]]]:
        (found,) = self.admin.describe_topics([topic])
        if not _exists(found, hidden_is_missing=True):
            return "", {}
        keys = [TopicPartition(topic, partition) for partition in range(len(found["partitions"]))]
        first, end = (
            self.admin.list_partition_offsets(dict.fromkeys(keys, spec), isolation_level="read_committed")
            for spec in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
        )
        return str(found.get("topic_id") or ""), {key.partition: (first[key].offset, end[key].offset) for key in keys}

    def source_settings(self, topic: str) -> dict[str, str]:
        try:
            return {name: setting["value"] for name, setting in self._settings(topic).items()}
        except kafka_errors.TopicAuthorizationFailedError:
            return {}

    def import_mark(self, epoch: str) -> ImportMark | None:
        return read_mark(self, epoch)

    def _settings(self, topic: str) -> Settings:
        """kafka-python drops the error of this request, and returns no settings. So the cause is asked for apart."""
        deadline = time.monotonic() + self._timeout_ms / 1000
        resource = ConfigResource("TOPIC", topic)
        while not (settings := self.admin.describe_configs([resource], config_filter="all")["topic"][topic]):
            (found,) = self.admin.describe_topics([topic])
            if _exists(found) and "DESCRIBE_CONFIGS" not in (found["authorized_operations"] or ["DESCRIBE_CONFIGS"]):
                raise kafka_errors.TopicAuthorizationFailedError(f"we may not describe the settings of {topic}")
            if time.monotonic() > deadline:
                raise UnavailableError(f"Kafka does not give the settings of the topic {topic}")
            time.sleep(0.1)  # not every broker knows a new topic at once
        return dict(settings)

    def correct_settings(self, name: str) -> Settings:
        """Returns them as they were. Another client may have created the topic, even just by reading it."""
        present = self._settings(topic := self.topic(name))
        if wrong := corrections(name, present):
            outcome = self.admin.alter_configs([ConfigResource("TOPIC", topic, wrong)], raise_on_unknown=False)
            if (refusal := outcome["topic"][topic]) != "OK":
                if (error := _error_in(refusal, topic)).retriable:
                    raise error
                raise BadInputError(f"the topic {topic} needs the settings {wrong}, but Kafka refused them: {refusal}")
        return present

    def read_source_backwards(self, topic: str, partition: int, stop: int) -> Iterator[Any]:
        key = TopicPartition(topic, partition)
        first, window = self.admin.list_partition_offsets({key: OffsetSpec.EARLIEST})[key].offset, 16
        while stop > first:
            start = max(first, stop - window)
            yield from reversed(list(self._read(key, start, stop)))
            stop, window = start, min(4 * window, 4096)

    def offset(self, name: str, partition: int, spec: int, committed: bool = False) -> int:
        key = TopicPartition(self.topic(name), partition)
        level = "read_committed" if committed else "read_uncommitted"
        found = self.admin.list_partition_offsets({key: spec}, isolation_level=level)[key]
        return int(found.offset) if found else -1

    def start(self, name: str, partition: int) -> int:
        return self.offset(name, partition, OffsetSpec.EARLIEST)

    def end(self, name: str, partition: int, committed: bool = False) -> int:
        return self.offset(name, partition, OffsetSpec.LATEST, committed)

    def read(self, name: str, partition: int, start: int, stop: int) -> Iterator[Any]:
        return self._read(TopicPartition(self.topic(name), partition), start, stop)

    def _read(self, key: Any, start: int, stop: int) -> Iterator[Any]:
        """Transaction markers take offsets too, so the consumer's position tells when the range has ended."""
        if start >= stop:
            return
        self._reader.assign([key])
        self._reader.seek(key, start)
        position, moved_at = start, time.monotonic()
        while position < stop:
            try:
                records = self._reader.poll(timeout_ms=20).get(key, ())
            except kafka_errors.OffsetOutOfRangeError:
                raise UnavailableError(f"{key.topic}[{key.partition}] was trimmed while it was being read") from None
            yield from (record for record in records if record.offset < stop)
            if (now := self._reader.position(key)) > position:
                position, moved_at = now, time.monotonic()
            elif 1000 * (time.monotonic() - moved_at) > self._timeout_ms:
                raise UnavailableError(f"Kafka gives nothing of {key.topic}[{key.partition}] from offset {position}")

    def append(self, name: str, partition: int, value: bytes) -> None:
        producer = self.producer()
        try:
            producer.send(self.topic(name), value, partition=partition).get()
        finally:
            producer.close()

    def trim(self, name: str, partition: int, offset: int) -> None:
        if name == "updates":
            horizon_ms = max(0, int(1000 * time.time()) - updates_retention_ms(self.correct_settings(name)))
            offset = self._sparing_recent(name, partition, offset, horizon_ms)
        elif name != "checkpoints" and (hours := max(self.config.history_hours, read_plan(self).history_hours)):
            horizon_ms = max(0, int(1000 * (time.time() - 3600 * hours)))
            offset = self._sparing_recent(name, partition, offset, horizon_ms)
            if (first_recent := self.offset("state", partition, horizon_ms)) >= 0:  # the rows then need a snapshot
                stop = min(first_recent, self.end("state", partition, committed=True))
                point = (read_progress(self, partition, stop)[0] or Progress()).starting_points()[0]
                offset = min(offset, point.first_needed()[name])
        if offset > self.start(name, partition):
            self.admin.delete_records({TopicPartition(self.topic(name), partition): offset})

    def _sparing_recent(self, name: str, partition: int, offset: int, horizon_ms: int) -> int:
        first_recent = self.offset(name, partition, horizon_ms)
        return min(offset, first_recent) if first_recent >= 0 else offset

    def members(self, role: str) -> int:
        """How many workers have the role, counting any that died in the last few seconds."""
        return len(self.claims(role))

    def claims(self, role: str) -> list[Claim]:
        """One for each of those workers. They are empty during a rebalance."""
        group = self.topic(role)

        def describe() -> Any:
            if (found := self.admin.describe_groups([group])[group])["error"]:
                raise _error_in(found["error"], f"the group {group}")
            return found["members"]

        try:
            members = self.ask_coordinator(describe)
        except kafka_errors.GroupIdNotFoundError:
            return []
        return [decode_claim((member["member_metadata"] or {}).get("user_data")) for member in members]

    def ask_coordinator(self, request: Callable[[], Any]) -> Any:
        """Repeat a request about a group while its coordinator is starting, as it is when a new cluster is asked."""
        deadline = time.monotonic() + self._timeout_ms / 1000
        while True:
            try:
                return request()
            except (
                kafka_errors.CoordinatorNotAvailableError,
                kafka_errors.CoordinatorLoadInProgressError,
                kafka_errors.NotCoordinatorError,
            ) as error:
                if time.monotonic() > deadline:
                    raise
                if isinstance(error, kafka_errors.NotCoordinatorError):  # the client would ask the same broker again
                    self.__dict__.pop("admin").close()
                time.sleep(0.1)


def _exists(topic: dict[str, Any], hidden_is_missing: bool = False) -> bool:
    """Raises the error that Kafka has described the topic with. A topic is hidden if we have no rights to it."""
    error = kafka_errors.for_code(topic["error_code"])
    if error is kafka_errors.UnknownTopicOrPartitionError:
        return False
    if error is kafka_errors.TopicAuthorizationFailedError and hidden_is_missing:
        return False
    if error is not kafka_errors.NoError:
        raise error(topic["name"])
    return True


def _error_in(text: str, subject: str) -> Any:
    """Some of kafka-python's calls return an error as text, which starts with its code."""
    code = re.match(r"\[Error (-?\d+)\]", text)
    return kafka_errors.for_code(int(code[1]) if code else -1)(subject)
