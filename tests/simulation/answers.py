"""Asks a standby's copies as HTTP would, and keeps the answers for the checker."""

import msgspec

from pathwatch.errors import BadInputError, UnavailableError
from pathwatch.stream.log.plans import read_plans
from pathwatch.stream.web.distances import PathQuery
from pathwatch.stream.web.listings import RowsQuery
from pathwatch.stream.web.reads import Read
from tests.simulation.scenario import VERTICES


async def ask_a_copy(simulation, follower):
    rng = simulation.rng
    graph = rng.choice(sorted(follower.stamps))
    placement = read_plans(simulation.connection)[follower.plan_number].graphs[graph]
    view = rng.choice(["edges", *placement.of_shard(follower.stamps[graph].shard).views])
    source, target = (str(rng.randrange(VERTICES)) for _ in range(2))
    if rng.random() < 0.5:
        asked, query = {}, RowsQuery(graph=graph, view=view)
    elif placement.config.views.get(view, {}).get("kind") in ("tree", "lazy_tree"):
        asked, query = {"vertex": source}, PathQuery(graph=graph, view=view, vertex=source)
    else:
        asked = {"source": source, "target": target}
        query = PathQuery(graph=graph, view=view, **asked)
    if view == "edges" and follower.stamps[graph].shard:  # HTTP asks shard 0
        return
    try:
        answer = await follower.reads.submit(graph, Read(lambda live: query.read(live, placement), query.is_quick))
    except (UnavailableError, BadInputError):  # the copy has gone meanwhile, or the view does not have that pair
        return
    simulation.answers.append(
        ({"graph": graph, "view": view, **asked}, msgspec.json.decode(msgspec.json.encode(answer)))
    )
