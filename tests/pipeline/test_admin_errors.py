"""Errors that kafka-python returns in a field, or drops. They are put into the answers of a real broker."""

import itertools

import pytest
from kafka import KafkaAdminClient

from pathwatch.cli.commands.drop import drop
from pathwatch.errors import PathwatchError, UnavailableError
from pathwatch.stream.config.file import load_config
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.topics import ensure_topics


@pytest.fixture
def kafka(deployment):
    return load_config(deployment.configure("[graphs.g]")).kafka


def answer_groups_with(monkeypatch, codes):
    process = KafkaAdminClient._describe_groups_process_response

    def with_error(admin, response):
        if code := next(codes, 0):
            response.groups[0].error_code, response.groups[0].members = code, []
        return process(admin, response)

    monkeypatch.setattr(KafkaAdminClient, "_describe_groups_process_response", with_error)


def test_an_error_about_a_group_is_never_taken_for_no_workers(deployment, kafka, monkeypatch):
    deployment.serve("--role", "engine")
    with monkeypatch.context() as patch, Broker(kafka) as broker:
        answer_groups_with(patch, iter([14, 15, 16]))
        assert (broker.members("engine"), broker.members("store")) == (1, 0)
    for code, name in [(14, "CoordinatorLoadInProgress"), (30, "GroupAuthorizationFailed")]:
        with monkeypatch.context() as patch:
            answer_groups_with(patch, itertools.repeat(code))
            with pytest.raises(PathwatchError, match=name) as raised, Broker(kafka, timeout_s=1) as broker:
                broker.members("engine")
            assert isinstance(raised.value, UnavailableError) == (code == 14)


def test_drop_does_not_go_ahead_while_it_cannot_tell_whether_a_store_runs(deployment, kafka, monkeypatch):
    answer_groups_with(monkeypatch, itertools.repeat(14))
    with pytest.raises(UnavailableError, match="CoordinatorLoadInProgress"):
        drop.callback(deployment.config, None)


def test_settings_that_kafka_does_not_give_are_an_error_with_its_cause(kafka, monkeypatch):
    with Broker(kafka) as broker:
        ensure_topics(broker)
    monkeypatch.setattr(KafkaAdminClient, "describe_configs", lambda _, asked, **__: {"topic": {asked[0].name: {}}})
    with pytest.raises(UnavailableError, match="does not give the settings"), Broker(kafka, timeout_s=1) as broker:
        ensure_topics(broker)

    describe = KafkaAdminClient.describe_topics

    def without_the_right(admin, topics):
        found = describe(admin, topics)
        for topic in found:
            topic["authorized_operations"].remove("DESCRIBE_CONFIGS")
        return found

    monkeypatch.setattr(KafkaAdminClient, "describe_topics", without_the_right)
    with pytest.raises(PathwatchError, match="may not describe the settings of"), Broker(kafka) as broker:
        ensure_topics(broker)
