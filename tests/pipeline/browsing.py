"""The live page in Chromium."""

import os
import shutil
import subprocess
from collections import Counter
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.command import COMMAND
from tests.pipeline.deployment import until
from tests.pipeline.test_up_and_down import running_from

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# Per colour of the theme, how many pixels of a canvas have exactly that colour.
COUNT_PIXELS = """(id) => {
  const canvas = document.getElementById(id), counts = {}, style = getComputedStyle(document.documentElement);
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const names = new Map([...Array(10).keys()].map((at) => `band-${at}`).concat("edge", "bad", "flash")
    .map((name) => [parseInt(style.getPropertyValue(`--${name}`).trim().slice(1), 16), name]));
  for (let at = 0; at < data.length; at += 4) {
    const name = data[at + 3] && names.get((data[at] << 16) | (data[at + 1] << 8) | data[at + 2]);
    if (name) counts[name] = (counts[name] ?? 0) + 1;
  }
  return counts;
}"""

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("PATHWATCH_BROWSER", ""), "chromium-headless-shell", "chromium", "google-chrome"]
    with sync_playwright() as playwright:  # with none of those, the one that `playwright install` fetches
        yield playwright.chromium.launch(executable_path=next(filter(None, map(shutil.which, names)), None), args=QUIET)


@pytest.fixture
def page(browser):
    """It must run without a script error or a dialog, and ask nothing of any other server."""
    credentials = {"username": "me", "password": "open-sesame"}
    page = browser.new_page(viewport={"width": 1280, "height": 760}, http_credentials=credentials, has_touch=True)
    troubles, servers = [], set()
    page.on("pageerror", lambda error: troubles.append(error.stack))
    page.on("dialog", troubles.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and troubles.append(message.text))
    page.on("request", lambda request: servers.add(request.url.split("/")[2]))
    yield page
    page.close()
    assert (troubles, len(servers)) == ([], 1)


def pixels(page, canvas="edges"):
    return Counter(page.evaluate(COUNT_PIXELS, canvas))


def position(page, name):
    """Of a vertex that is drawn as a dot."""
    centre = """(name) => {
      const dot = [...document.querySelectorAll("#vertices g")].find((it) => it.dataset.vertex === name);
      const box = dot?.getBoundingClientRect();
      return box && [box.x + box.width / 2, box.y + box.height / 2];
    }"""
    handle = page.evaluate_handle(f"() => {centre}")
    return until(lambda: handle.evaluate("(centre, name) => centre(name)", name))


def stops(page):
    return page.locator("#path li > button:first-child")


def search(page, source, target):
    page.get_by_label("From", exact=True).fill(source)
    page.get_by_label("To", exact=True).fill(target)
    page.keyboard.press("Enter")


@contextmanager
def demo(folder, *arguments):
    """Gives what it printed before it was ready, and the address of its page."""
    command, env = [*COMMAND, "demo", "--serve", *map(str, arguments)], os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            printed = ""
            while not (line := next(process.stdout)).startswith("Watch at"):
                printed += line
            yield printed, line.split()[2]
        finally:
            process.terminate()
    assert running_from(folder / "pathwatch-demo-") == []
