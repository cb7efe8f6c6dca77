"""The live page, in a real browser."""

import json
import random
import re
import signal

import networkx as nx
import pytest
from playwright.sync_api import expect

from tests import oracle
from tests.pipeline.browsing import position, search, stops
from tests.pipeline.deployment import until

SCRIPT, IMAGE = "<script>", '"><img src=x onerror=alert(1)>'
# Asks for the next scene as the page does, and gives all that the page's model then has.
NEXT_SCENE = """async (view) => {
  const { Model } = await import("/page/model.js");
  const scene = await (await fetch(`/page/scene/g/${view}?has_rows=1&position=${window.position ?? ""}`)).json();
  if (scene.isFirst) window.model = new Model(scene.directed);
  for (const step of scene.steps) model.apply(step);
  window.position = scene.position;
  const { names, source, target, weight, distance, via } = model;
  const edges = [...Array(model.edgeCount).keys()].filter((edge) => weight[edge] < Infinity);
  const rows = names.map((name, at) => [name, [distance[at], names[via[at]] ?? null, "root"]]);
  const named = edges.map((it) => [names[source[it]], names[target[it]], weight[it]]);
  return [scene.isFirst, named, rows.filter((it) => it[1][0] < Infinity)];
}"""


def test_a_small_graph_and_a_large_one(deployment, page):
    deployment.configure("""http = { port = 0, token = "open-sesame" }
        [graphs.small]
        views.noc = { kind = "tree", roots = ["s"] }
        views.table = { kind = "routes" }
        views.thin = { kind = "spanner", stretch = 3, method = "greedy" }
        alerts.far = { view = "noc", above = 4 }
        [graphs.large]
        directed = true
        views.out = { kind = "tree", roots = ["0_0"] }""")
    worker = deployment.serve()
    page.goto(worker.url)
    expect(page.locator("#size")).to_contain_text("No edges yet")
    deployment.send([("s", "a", 1), ("a", SCRIPT, 1), ("s", SCRIPT, 5), (SCRIPT, IMAGE, 1), ("x", "y", 1)], "small")
    expect(page.locator("#vertices g")).to_have_count(6)
    expect(page.locator("#vertices .cut")).to_have_count(2)
    expect(page.locator("#vertices .band-9")).to_have_attribute("data-vertex", IMAGE)  # the farthest has a colour too

    page.mouse.click(*position(page, SCRIPT))
    expect(stops(page)).to_have_text(["s", "a", SCRIPT])
    expect(page.locator("#answer")).to_have_text("2 in 2 hops")
    expect(page.locator("#labels")).to_contain_text(SCRIPT)

    page.mouse.click(*((one + other) / 2 for one, other in zip(position(page, "s"), position(page, "a"), strict=True)))
    expect(page.locator("#harm")).to_contain_text("noc: 3 longer, by up to 5")
    expect(page.locator("#harm")).to_contain_text("The route shown would take 5")
    expect(page.locator("#harm")).to_contain_text("3 alerts would fire")
    expect(page.locator("#harm")).to_contain_text("The way round takes 6, in place of 1")
    expect(page.locator("#vertices .harmed")).to_have_count(3)
    page.keyboard.press("Escape")
    expect(page.locator("#failure-section")).to_be_hidden()

    deployment.send([("a", SCRIPT, None)], "small")
    expect(stops(page)).to_have_text(["s", SCRIPT])
    expect(page.locator("#removed polyline")).to_have_count(1)
    expect(page.locator("#vertices .firing")).to_have_count(2)
    expect(page.locator("#firing li")).to_have_count(2)
    page.locator("#firing button", has_text=IMAGE).click()
    expect(stops(page)).to_have_text(["s", SCRIPT, IMAGE])
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 1)
    expect(page.locator("dd")).to_have_text(["3", re.compile(r"^[\d.]+$"), "0 messages", "0 commits"])

    # One vertex is mended, and the other loses its only edge. It stays on the map, also after a reload.
    deployment.send([("s", SCRIPT, 3), (SCRIPT, IMAGE, None)], "small")
    for _ in range(2):
        expect(page.locator("#firing .row")).to_have_text([IMAGE])
        expect(page.locator("#history .rule")).to_have_text(["far cleared", "far fired", "far fired"])
        expect(page.locator("#vertices .cut:has(.firing)")).to_have_attribute("data-vertex", IMAGE)
        page.reload()
    deployment.send([(SCRIPT, IMAGE, 1)], "small")

    expect(page.locator("#answer")).to_have_text("4 in 2 hops")
    for text, answer in [
        (" A", "1 in 1 hop"),
        ("x", "Unreachable."),
        ("nobody", "“nobody” has no edge in this graph."),
    ]:
        search(page, "", text)
        expect(page.locator("#answer")).to_have_text(answer)

    page.locator("#view").select_option("table")
    page.keyboard.press("Escape")
    expect(page.locator("#answer")).to_contain_text("Click two places")
    page.mouse.click(*position(page, "a"))
    expect(page.locator("#scale")).to_contain_text("Distance from the start")
    page.mouse.click(*position(page, IMAGE))
    expect(stops(page)).to_have_text(["a", "s", SCRIPT, IMAGE])
    page.locator("#view").select_option("thin")
    page.reload()
    expect(page.locator("#answer")).to_have_text("5 in 3 hops")
    page.goto(f"{worker.url}/#graph=smal")
    expect(page.locator("#problems")).to_have_text("There is no graph “smal”, so this is small.")

    # Without coordinates some thousands of vertices are laid out whole, and of more only those around the route.
    def send_grid(side):
        grid = nx.grid_2d_graph(side, side).to_directed()
        deployment.send([(f"{a}_{b}", f"{c}_{d}", 1 + (a * d) % 3) for (a, b), (c, d) in grid.edges], "large")

    send_grid(60)
    page.locator("#graph").select_option("large")
    expect(page.locator("#size")).to_have_text("3,600 vertices, 14,160 edges")
    search(page, "0_59", "59_59")
    corner, right, opposite = (complex(*position(page, name)) for name in ("0_0", "0_59", "59_59"))
    assert abs(opposite - corner) / abs(right - corner) == pytest.approx(2**0.5, abs=0.15)
    send_grid(75)
    search(page, "", "20_15")
    expect(page.locator("#size")).to_contain_text("around the route, of 5,625 vertices")
    expect(stops(page).last).to_have_text("20_15")

    worker.signal(signal.SIGSTOP)
    expect(page.locator("#problems")).to_have_text("The worker does not answer.")


@pytest.mark.parametrize("directed", [False, True])
def test_changes_keep_the_pages_copy_right_while_vertices_come_and_go(deployment, page, directed):
    settings = f"directed = {json.dumps(directed)}\nviews.near = {{ kind = 'tree', roots = ['root'], tolerance = 0.5 }}"
    deployment.configure(f"http.port = 0\n[graphs.g]\n{settings}", store=False)
    page.goto(f"{deployment.serve().url}/health")
    rng, model = random.Random(directed), nx.DiGraph() if directed else nx.Graph()
    with deployment.client() as client:
        for turn in range(25):
            is_first, edges, rows = page.evaluate(NEXT_SCENE, "near")
            assert is_first == (turn in (0, 15))
            oracle.apply(found := type(model)(), edges)
            assert oracle.edge_rows(found) == oracle.edge_rows(model)
            oracle.check_tree(model, {name: tuple(row) for name, row in rows}, ["root"])
            if turn == 14:  # as if the worker had restarted
                page.evaluate("window.position = 'other.1'")
            for _ in range(rng.choice([1, 4])):
                names = ["root", *(f"v{number}" for number in rng.sample(range(12), 4))]
                updates = [(name,) for name in list(model) if name not in names and rng.random() < 0.7]
                updates += [(*rng.sample(names, 2), rng.choice([None, 1, 2, 3.5])) for _ in range(6)]
                oracle.apply(model, updates)
                client.send(updates)
                client.wait()


def test_a_chain_of_transfers_on_a_phone_and_by_keyboard(deployment, page):
    graph = "[graphs.g]\ndirected = true\nwindow = '30d'\nviews.near = { kind = 'tree', roots = ['thief'] }"
    deployment.configure(f"http.port = 0\n{graph}", store=False)
    worker, ends = deployment.serve(), [("thief", "mule"), ("mule", "shop")]
    deployment.send(
        {"source": source, "target": target, "weight": 1, "link": f"tx-{day}", "time": f"2026-03-0{day}T10:32:00Z"}
        for day, (source, target) in enumerate(ends, 1)
    )
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(worker.url)
    page.touchscreen.tap(*position(page, "shop"))
    expect(page.locator("#path time")).to_have_text(["2026-03-01 10:32:00 UTC", "2026-03-02 10:32:00 UTC"])
    expect(page.locator("#path")).to_contain_text("tx-2")
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.keyboard.press("Escape")
    expect(page.locator("#answer")).to_contain_text("Click two places")
    page.locator("#view").focus()
    page.keyboard.press("Tab")
    expect(page.locator("#keys")).to_be_visible()
    page.keyboard.press("Enter")
    expect(stops(page)).to_have_text(["thief", "mule"])
    before = position(page, "mule")
    page.keyboard.press("ArrowRight")
    until(lambda: position(page, "mule")[0] == pytest.approx(before[0] - 60, abs=1))
    page.keyboard.press("f")
    expect(page.locator("#harm")).to_contain_text("There is no way round")
