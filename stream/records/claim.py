"""What a worker tells its consumer group when it joins, as the user data of its subscription."""

import msgspec
from msgspec import Struct


class Claim(Struct, frozen=True):
    is_standby: bool = False
    owned: tuple[int, ...] = ()
    generation: int = -1  # of the group, when it was assigned those
    was_expelled: bool = False  # since then, as for freezing
    warm: tuple[int, ...] = ()  # the partitions of which it has a copy
    warming: tuple[int, ...] = ()  # those of which it is loading one
    homes: tuple[int, ...] = ()  # all partitions that have a graph, as far as it knows


def decode_claim(user_data: bytes | None) -> Claim:
    """Kafka gives no user data during a rebalance."""
    return msgspec.json.decode(user_data, type=Claim) if user_data else Claim()
