"""The log on Kafka."""

from pathwatch.stream.config.settings import KafkaConfig
from pathwatch.stream.log.kafka.broker import Broker
from pathwatch.stream.log.kafka.source_consumer import KafkaSourceConsumer
from pathwatch.stream.log.kafka.transactions import TransactionalProducer


class KafkaLog:
    def __init__(self, config: KafkaConfig) -> None:
        self._config = config

    def connect(self) -> Broker:
        return Broker(self._config)

    def producer(self, partition: int) -> TransactionalProducer:
        return TransactionalProducer(self._config, partition)

    def source_consumer(self) -> KafkaSourceConsumer:
        return KafkaSourceConsumer(self._config)
