"""The live page, in a real browser."""

import itertools
import os
import re
import shutil
import signal
import subprocess

import networkx as nx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.test_local import AGREES
from tests.command import COMMAND
from tests.pipeline.test_up_and_down import running_from

SCRIPT, IMAGE = "<script>", '"><img src=x onerror=alert(1)>'
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
RECORD_FLASHES = """window.flashed = new Set();
addEventListener("animationstart", ({ target }) => flashed.add(target.parentNode.dataset.vertex))"""

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("PATHWATCH_BROWSER", ""), "chromium-headless-shell", "chromium", "google-chrome"]
    with sync_playwright() as playwright:  # with none of those, the one that `playwright install` fetches
        yield playwright.chromium.launch(executable_path=next(filter(None, map(shutil.which, names)), None), args=QUIET)


@pytest.fixture
def page(browser, request):
    """It must run without a script error or a dialog, and ask nothing of any other server."""
    credentials = {"username": "me", "password": "open-sesame"}
    page = browser.new_page(viewport={"width": 1280, "height": 760}, http_credentials=credentials)
    troubles, servers = [], set()
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and troubles.append(message.text))
    page.on("request", lambda request: servers.add(request.url.split("/")[2]))
    page.add_init_script(RECORD_FLASHES)
    yield page
    page.close()
    assert (troubles, len(servers)) == ([], 1)


def vertex(page, name):
    return page.locator("#vertices g").filter(
        has=page.locator("title", has_text=re.compile(f"^{re.escape(name)}(:|$)"))
    )


def test_a_small_graph_and_a_large_one(deployment, page):
    deployment.configure("""http = { port = 0, token = "open-sesame" }
        [graphs.small]
        views.noc = { kind = "tree", roots = ["s"] }
        views.table = { kind = "routes" }
        views.thin = { kind = "spanner", stretch = 3, method = "greedy" }
        views.few = { kind = "routes", sources = ["s"], targets = ["a"] }
        alerts.far = { view = "noc", above = 4 }
        [graphs.large]
        directed = true
        views.out = { kind = "tree", roots = ["0_0"] }""")
    worker = deployment.serve()
    page.goto(worker.url)
    expect(page.locator("#size")).to_contain_text("No edges yet")
    deployment.send([("s", "a", 1), ("a", SCRIPT, 1), ("s", SCRIPT, 5), (SCRIPT, IMAGE, 1), ("x", "y", 1)], "small")
    expect(page.locator("#vertices g")).to_have_count(6)
    expect(page.locator("#edges .kept")).to_have_count(3)
    expect(page.locator("#vertices .cut")).to_have_count(2)

    vertex(page, SCRIPT).click()
    expect(page.locator("#path li")).to_have_text(["s", "a", SCRIPT])
    expect(page.locator("#answer")).to_have_text("2in 2 hops")
    expect(page.locator("#labels")).to_contain_text(SCRIPT)

    page.evaluate("flashed.clear()")
    deployment.send([("a", SCRIPT, None)], "small")
    expect(page.locator("#path li")).to_have_text(["s", SCRIPT])
    expect(page.locator("#edges .gone")).to_have_count(1)
    expect(page.locator("#vertices .firing")).to_have_count(2)
    expect(page.locator("#alerts .firing")).to_have_count(2)
    assert {SCRIPT, IMAGE} <= set(page.evaluate("[...flashed]"))
    assert "a" not in page.evaluate("[...flashed]")
    page.locator("#alerts button", has_text=IMAGE).click()
    expect(page.locator("#path li")).to_have_text(["s", SCRIPT, IMAGE])
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 1)
    expect(page.locator("dd")).to_have_text(["3", re.compile(r"^[\d.]+$"), "0 messages", "0 commits"])

    for text, answer in [(" A", "1in 1 hop"), ("x", "Unreachable."), ("nobody", "“nobody” has no edge in this graph.")]:
        page.get_by_placeholder("Vertex").fill(text)
        page.keyboard.press("Enter")
        expect(page.locator("#answer")).to_have_text(answer)

    page.locator("#view").select_option("table")
    expect(page.locator("#answer")).to_contain_text("Click where to go")
    vertex(page, IMAGE).click()
    expect(page.locator("#answer")).to_contain_text("Click where to start")
    vertex(page, "a").click()
    expect(page.locator("#path li")).to_have_text(["a", "s", SCRIPT, IMAGE])
    page.locator("#view").select_option("thin")
    expect(page.locator("#edges .kept")).to_have_count(4)
    page.reload()
    expect(page.locator("#answer")).to_have_text("7in 3 hops")

    page.locator("#view").select_option("few")
    expect(page.locator("#answer")).to_contain_text("does not keep that pair")
    page.goto(f"{worker.url}/#graph=smal")
    expect(page.locator("#problems")).to_have_text("There is no graph “smal”, so this is small.")

    grid = nx.grid_2d_graph(60, 60).to_directed()
    deployment.send([(f"{a}_{b}", f"{c}_{d}", 1 + (a * d) % 3) for (a, b), (c, d) in grid.edges], "large")
    page.locator("#graph").select_option("large")
    page.get_by_placeholder("Vertex").fill("20_15")
    page.keyboard.press("Enter")
    expect(page.locator("#size")).to_contain_text("around the route, of 3,600 vertices")
    expect(page.locator("#path li").last).to_have_text("20_15")
    expect(page.locator("#vertices g")).to_have_count(page.locator("#path li").count() + 100)

    worker.signal(signal.SIGSTOP)
    expect(page.locator("#problems")).to_have_text("The worker does not answer.")


def test_the_demo_runs_on_servers_has_something_to_watch_and_stops_them(page, tmp_path):
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([*COMMAND, "demo", "--serve"], stdout=subprocess.PIPE, text=True, env=env) as demo:
        try:
            story = "".join(itertools.takewhile(lambda line: AGREES not in line, demo.stdout))
            assert all(text in story for text in ("The failures are made up", "MATCH p =", "482.88 km"))
            page.goto(next(line for line in demo.stdout if line.startswith("Watch at")).split()[2])
            expect(page.locator("#path li").last).to_have_text("Berlin")
            kiel, munich, aachen = (vertex(page, city).bounding_box() for city in ("Kiel", "Muenchen", "Aachen"))
            assert kiel["y"] < aachen["y"] < munich["y"]
            assert aachen["x"] < kiel["x"] < munich["x"]
            expect(page.locator("#edges .gone").first).to_be_attached()
            expect(page.locator("#alerts li").first).to_be_visible()
        finally:
            demo.terminate()
    assert running_from(tmp_path) == []
