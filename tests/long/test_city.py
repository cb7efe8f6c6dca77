"""The live page in the demos, on whole cities, and on a million edges."""

import json

import pytest
from playwright.sync_api import expect

from tests.app.test_local import AGREES
from tests.pipeline.browsing import demo, pixels, position, search, stops
from tests.pipeline.deployment import until
from tests.web import fetch

COUNT_WHOLE_GRAPHS = """window.wholeGraphs = 0;
const read = Response.prototype.json;
Response.prototype.json = async function () {
  const body = await read.call(this);
  wholeGraphs += body.isFirst === true;
  return body;
};"""


def check_roads(page, url, size):
    """The whole map comes once. Then it follows the traffic, and answers clicks."""
    page.add_init_script(COUNT_WHOLE_GRAPHS)
    page.goto(url)
    expect(page.locator("#size")).to_contain_text(size)
    until(lambda: len(pixels(page)) >= 10)
    expect(page.locator("#trips li")).to_have_count(4)
    page.locator("#trips button").first.click()
    expect(page.locator("#answer")).to_contain_text("hops")
    until(lambda: pixels(page, "flashes")["flash"])

    ends = [position(page, page.get_by_label(end, exact=True).input_value()) for end in ("From", "To")]
    page.keyboard.press("Escape")
    expect(page.locator("#answer")).to_contain_text("Click two places")
    page.mouse.click(*ends[0])
    expect(page.get_by_label("To", exact=True)).not_to_have_value("")
    page.mouse.click(*ends[1])
    expect(page.get_by_label("From", exact=True)).not_to_have_value("")
    page.get_by_label("Failure").check()
    page.mouse.click(*ends[0])
    expect(page.locator("#harm")).to_contain_text("Nothing was changed")
    few = page.locator("#vertices g").count()
    for _ in range(20):  # so close that every vertex gets a dot
        page.mouse.wheel(0, -150)
        page.wait_for_timeout(400)
        if page.locator("#vertices g").count() > few + 3:
            break
    else:
        pytest.fail("zooming in has shown no more detail")
    assert page.evaluate("wholeGraphs") == 1


def test_nanjing(public_data, page, tmp_path):
    roads, places = (public_data / "roads" / f"nanjing-{name}.txt.gz" for name in ("seconds", "coordinates"))
    with demo(tmp_path, roads, "--coordinates", places) as (_, url):
        check_roads(page, url, "146,8")


def test_andorra(public_data, page, tmp_path):
    with demo(tmp_path, public_data / "roads" / "andorra.osm.pbf") as (printed, url):
        assert "made up" in printed
        check_roads(page, url, "vertices")


def test_roads_that_bend(page, tmp_path):
    def road(source, target, *points):
        geometry = {"type": "LineString", "coordinates": points}
        return {
            "type": "Feature",
            "properties": {"source": source, "target": target, "weight": 1},
            "geometry": geometry,
        }

    roads = [road("b", "a", (7.1, 50), (7.08, 50.03), (7.01, 50.01), (7, 50)), road("b", "c", (7.1, 50), (7.1, 50.05))]
    (tmp_path / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": roads}))
    with demo(tmp_path, tmp_path / "roads.geojson") as (_, url):
        page.goto(f"{url}#source=a&target=b")
        until(lambda: len((page.locator("#route").get_attribute("points") or "").split()) == 4)
        across = [float(point.split(",")[0]) for point in page.locator("#route").get_attribute("points").split()]
        assert across == sorted(across)


@pytest.mark.timeout(600)
def test_an_isochrone_on_a_million_edges(deployment, page):
    side = 707
    cells = [(x, y) for x in range(side) for y in range(side)]
    (deployment.folder / "places.csv").write_text("id,x,y\n" + "".join(f"{x}_{y},{x},{y}\n" for x, y in cells))
    edges = ((x, y, x + right, y + 1 - right) for x, y in cells for right in (0, 1))
    lines = (f"{a}_{b},{c}_{d},1\n" for a, b, c, d in edges if max(c, d) < side)
    (deployment.folder / "grid.csv").write_text("source,target,weight\n" + "".join(lines))
    view = "views.near = { kind = 'tree', roots = ['353_353'], radius = 300 }"
    deployment.configure(f"http = {{ port = 0, coordinates.g = 'places.csv' }}\n[graphs.g]\n{view}", store=False)
    worker = deployment.serve()
    deployment.run("send", "grid.csv", "--wait")
    page.goto(worker.url)
    expect(page.locator("#size")).to_have_text("499,849 vertices, 998,284 edges")
    counts = until(lambda: pixels(page))
    assert 1 - counts["edge"] / counts.total() == pytest.approx(2 * 300**2 / side**2, abs=0.01)
    search(page, "0_0", "706_706")
    expect(page.locator("#answer")).to_have_text("1,412 in 1,412 hops")

    position_before = fetch(f"{worker.url}/page/scene/g/near")[1]["position"]
    deployment.send([("353_353", "0_0", 1)])
    assert len(json.dumps(fetch(f"{worker.url}/page/scene/g/near", position=position_before, has_rows=1)[1])) < 10**6
    until(lambda: pixels(page)["edge"] < 0.95 * counts["edge"])


def test_the_demo_runs_on_servers_has_something_to_watch_and_stops_them(page, tmp_path):
    with demo(tmp_path) as (story, url):
        for text in ("The failures are made up", "MATCH p =", "482.88 km", "What if Kassel", "-> 425 km", AGREES):
            assert text in story
        page.goto(url)
        expect(stops(page).last).to_have_text("Berlin")
        kiel, munich, aachen = (position(page, city) for city in ("Kiel", "Muenchen", "Aachen"))
        assert kiel[1] < aachen[1] < munich[1]
        assert aachen[0] < kiel[0] < munich[0]
        expect(page.locator("#removed polyline").first).to_be_attached()
        until(lambda: pixels(page, "flashes")["flash"])
        expect(page.locator("#history li").first).to_be_visible()
