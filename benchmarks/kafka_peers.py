"""Two yardsticks for the pipeline: python -m benchmarks.kafka_peers faust|relay BOOTSTRAP PREFIX COUNT

Each reads `PREFIX.updates`, and prints "serving" when it is ready and "done" after COUNT records.
"""

import asyncio
import gc
import sys
import tempfile
from typing import Any

import msgspec
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition


async def plain_faust(bootstrap: str, prefix: str, count: int) -> None:
    """An agent as Faust's tutorial writes it, which only parses."""
    import faust

    with tempfile.TemporaryDirectory() as folder:
        app = faust.App(f"{prefix}.plain", broker=f"kafka://{bootstrap}", web_enabled=False, datadir=folder)
        done = asyncio.Event()

        @app.agent(app.topic(f"{prefix}.updates", value_serializer="json"))
        async def parse(stream: Any) -> None:
            async for number, _ in stream.enumerate(1):
                if number in (1, count):
                    print("serving" if number == 1 else "done", flush=True)

        await app.start()
        await done.wait()


async def relay(bootstrap: str, prefix: str, count: int) -> None:
    """The least that keeps exactly-once: parse a fetch, and commit its bytes with its offset. No Faust, no graph."""
    gc.freeze()
    gc.set_threshold(200_000)  # as the worker does
    updates, group = TopicPartition(f"{prefix}.updates", 0), f"{prefix}.relay"
    consumer = AIOKafkaConsumer(
        bootstrap_servers=bootstrap, isolation_level="read_committed", auto_offset_reset="earliest"
    )
    producer = AIOKafkaProducer(
        bootstrap_servers=bootstrap, transactional_id=group, max_batch_size=2**19, retry_backoff_ms=10
    )
    async with consumer, producer:
        consumer.assign([updates])
        print("serving", flush=True)
        while True:
            if not (records := (await consumer.getmany(timeout_ms=1000, max_records=20_000)).get(updates)):
                continue
            for record in records:
                msgspec.json.decode(record.value)
            parts = [records[start : start + 4000] for start in range(0, len(records), 4000)]
            values = [
                b'{"offset":%d,"changes":[%s]}' % (part[-1].offset, b",".join(r.value for r in part)) for part in parts
            ]
            async with producer.transaction():
                sent = [await producer.send(f"{prefix}.changes", value, partition=0) for value in values]
                await asyncio.gather(
                    *sent, producer.send_offsets_to_transaction({updates: records[-1].offset + 1}, group)
                )
            if records[-1].offset + 1 >= count:
                print("done", flush=True)


if __name__ == "__main__":
    asyncio.run({"faust": plain_faust, "relay": relay}[sys.argv[1]](sys.argv[2], sys.argv[3], int(sys.argv[4])))
