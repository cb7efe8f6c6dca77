from hypothesis import given
from hypothesis import strategies as st

from pathwatch.stream.partition.assignment import assign
from pathwatch.stream.records.claim import Claim

ALL = (0, 1, 2, 3)


def standby(**fields):
    return Claim(is_standby=True, generation=5, **fields)


def test_a_worker_that_comes_back_takes_nothing_from_a_standby_that_took_over():
    for returning in (Claim(), standby(), standby(warm=ALL), Claim(owned=ALL, generation=4, was_expelled=True)):
        assert assign(ALL, {"a": returning, "b": standby(owned=ALL)}) == {"a": [], "b": list(ALL)}


def test_the_partitions_of_a_dead_worker_go_to_the_warmest_copies():
    claims = {"cold": Claim(generation=5), "loading": standby(warming=ALL), "x": standby(warm=(0, 1))}
    assert assign(ALL, claims) == {"cold": [], "loading": [2, 3], "x": [0, 1]}
    assert assign(ALL, {"x": standby(warm=ALL), "y": standby(warm=ALL)}) == {"x": [0, 2], "y": [1, 3]}


def test_a_warm_copy_goes_before_an_owner_that_was_replaced_meanwhile():
    woken = Claim(owned=(0, 1), generation=3, was_expelled=True)
    assert assign((0, 1), {"a": woken, "b": standby(warm=(0,))}) == {"a": [1], "b": [0]}


def test_an_owner_that_has_only_missed_its_last_assignment_keeps_what_nobody_else_got():
    claims = {"a": Claim(owned=(0, 1), generation=4), "b": standby(owned=(1,), warm=(0,))}
    assert assign((0, 1), claims) == {"a": [0], "b": [1]}


def test_without_standbys_a_new_worker_gets_its_share_of_the_partitions_that_have_graphs():
    first = Claim(owned=tuple(range(8)), generation=1, homes=(0, 1))
    assert assign(range(8), {"a": first, "b": Claim()}) == {"a": [0, 2, 3, 4], "b": [1, 5, 6, 7]}


@given(st.lists(st.integers(0, 4), max_size=12), st.integers(1, 4), st.sets(st.integers(0, 15)), st.booleans())
def test_each_partition_has_one_owner_and_moves_only_to_even_out(owners, count, homes, has_standby):
    claims = {
        str(member): Claim(
            is_standby=has_standby and member == 0,
            owned=tuple(at for at, owner in enumerate(owners) if owner == member),
            homes=tuple(homes),
        )
        for member in range(count)
    }
    assigned = assign(range(len(owners)), claims)
    assert sorted(at for own in assigned.values() for at in own) == list(range(len(owners)))
    if has_standby:
        assert all(set(claims[member].owned) <= set(own) for member, own in assigned.items())
    else:
        busy = [len(homes.intersection(own)) for own in assigned.values()]
        assert max(busy) - min(busy) <= 1
    again = {
        member: Claim(claims[member].is_standby, tuple(own), homes=tuple(homes)) for member, own in assigned.items()
    }
    assert assign(range(len(owners)), again) == assigned
