"""A link with two directions, on real Kafka."""

import json
from pathlib import Path

from tests.web import fetch

RING = Path(__file__).parents[1] / "app" / "networks" / "ring-asymmetric.csv"
CONFIG = """http.port = 0
[graphs.g]
directed = true
shards = 2
views.table = { kind = "routes" }
"""


def test_deleting_a_link_takes_both_directions_after_a_restart(deployment):
    deployment.configure(CONFIG, store=False, partitions=2)
    worker = deployment.serve()
    deployment.run("send", RING, "--link-column", "link", "--wait")
    worker.stop()
    url, delete = deployment.serve().url + "/graphs/g", {"op": "delete", "link": "f1"}
    deployment.settle()

    def distances():
        pairs = [("hub", "west"), ("west", "hub")]
        return [fetch(f"{url}/views/table/path", source=u, target=v)[1]["distance"] for u, v in pairs]

    def what_if(message):
        changes = fetch(f"{url}/what-if", method="POST", body=json.dumps(message).encode())[1]["changes"]
        return {(it["source"], it["target"]): it["new"] for it in changes["edges"]}

    assert what_if(delete) == {("hub", "west"): None, ("west", "hub"): None}
    mended = {"link": "f1", "source": "hub", "target": "west", "weight": None, "reverse_weight": 3}
    assert what_if(mended) == {("hub", "west"): None, ("west", "hub"): 3}
    assert distances() == [10, 10]
    ranking = deployment.run("failures", "--json").stdout.splitlines()
    assert sorted(json.loads(line)["link"] for line in ranking) == ["f1", "f2", "f3"]

    deployment.produce(delete)
    deployment.settle()
    assert distances() == [50, 20]
    deployment.send([mended])
    assert distances() == [50, 3]
