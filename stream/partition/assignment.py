"""Shares out the partitions among the workers of a group. The group's leader does it, from what each worker claims.

A partition stays with its owner, and one that has none goes to a warm copy if there is one. Only in a group without
standbys does a partition leave its owner, to even out the load: there, that is how adding a worker scales out.
"""

from collections import Counter
from collections.abc import Collection, Mapping

from pathwatch.stream.records.claim import Claim


def assign(partitions: Collection[int], claims: Mapping[str, Claim]) -> dict[str, list[int]]:
    assigned: dict[str, list[int]] = {member: [] for member in claims}
    homes = {home for claim in claims.values() for home in claim.homes}
    # Those without a graph only forward updates, so they are shared out apart.
    for kind in (sorted(homes.intersection(partitions)), sorted(set(partitions) - homes)):
        for partition, member in _share_out(kind, claims, assigned).items():
            assigned[member].append(partition)
    return {member: sorted(own) for member, own in assigned.items()}


def _share_out(partitions: list[int], claims: Mapping[str, Claim], others: Mapping[str, list[int]]) -> dict[int, str]:
    latest = max(claim.generation for claim in claims.values())
    owners: dict[int, str] = {}
    counts = Counter[str]()

    def load(member: str) -> tuple[int, int, bool, str]:
        return counts[member], len(others[member]), claims[member].is_standby, member

    def remoteness(partition: int, claim: Claim) -> tuple[int, int]:
        is_owner = partition in claim.owned
        ties = [
            is_owner and (claim.generation == latest or not claim.was_expelled),
            partition in claim.warm,
            is_owner,  # it has been replaced meanwhile, so its state is likely to be behind the log
            partition in claim.warming,
            True,
        ]
        return ties.index(True), -claim.generation if is_owner else 0

    ranks = {at: {member: remoteness(at, claim) for member, claim in claims.items()} for at in partitions}
    for partition in sorted(partitions, key=lambda at: min(ranks[at].values())):
        owners[partition] = min(claims, key=lambda member: (ranks[partition][member], load(member)))
        counts[owners[partition]] += 1
    while not any(claim.is_standby for claim in claims.values()):
        idlest, busiest = min(claims, key=load), max(claims, key=load)
        if counts[busiest] - counts[idlest] < 2:
            break
        owners[max(partition for partition, owner in owners.items() if owner == busiest)] = idlest
        counts.update({idlest: 1, busiest: -1})
    return owners
