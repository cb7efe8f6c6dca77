"""No page from another site can use our servers, and no request gets a token into the log."""

import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from urllib.parse import urlsplit

import pytest

from tests.web import fetch

GRAPH = "http.port = 0\n[graphs.g]"
TOKEN = "open-sesame"


@pytest.fixture
def other_site(browser, tmp_path):
    """A page that another server on this machine has served."""
    (tmp_path / "site").mkdir()
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{server.server_port}/")
        yield page
        page.close()
        server.shutdown()


def test_a_page_gets_nothing_from_the_worker_but_a_link_to_the_map_works(deployment, other_site):
    deployment.configure(GRAPH, store=False)
    url = deployment.serve().url

    def what_if(**headers):
        return fetch(f"{url}/graphs/g/what-if", {"Content-Type": "text/plain"} | headers, "POST", b"[]")[0]

    assert [what_if(Origin=origin) for origin in ("https://example.com", "null", "http://127.0.0.1:1")] == [403] * 3
    assert what_if() == what_if(Origin=url) == 200
    assert what_if(**{"Origin": "https://a-proxy.example", "Sec-Fetch-Site": "same-origin"}) == 200

    statuses = []  # of the responses as they arrive, before the browser hides them
    session = other_site.context.new_cdp_session(other_site)
    session.on("Network.responseReceivedExtraInfo", lambda event: statuses.append(event["statusCode"]))
    session.send("Network.enable")
    other_site.evaluate(
        """async (url) => {
          const ask = (route, options) => fetch(url + route, { mode: "no-cors", ...options }).catch(() => {});
          await ask("/graphs/g/what-if", { method: "POST", body: "[]" });
          await ask("/graphs/g/path?source=a&target=b");
        }""",
        url,
    )
    with other_site.expect_navigation() as opened:
        other_site.evaluate("(url) => { location = url }", url)
    assert (statuses[:2], opened.value.status) == ([403, 403], 200)


def test_a_page_cannot_log_in_to_the_local_neo4j(local, other_site):
    """It speaks Bolt 4.4 over a WebSocket: a handshake, and then HELLO with or without a password."""
    script = """async ([url, hello]) => {
      const socket = new WebSocket(url), next = () => new Promise((done) => (socket.onmessage = (it) => done(it.data)));
      socket.binaryType = "arraybuffer";
      await new Promise((done) => (socket.onopen = done));
      socket.send(new Uint8Array([0x60, 0x60, 0xb0, 0x17, 0, 0, 4, 4, ...Array(12).fill(0)]));
      await next();
      const text = (it) => [0xd0, it.length, ...new TextEncoder().encode(it)];
      const message = [0xb1, 0x01, 0xa0 + Object.keys(hello).length, ...Object.entries(hello).flat().flatMap(text)];
      socket.send(new Uint8Array([0, message.length, ...message, 0, 0]));
      return { 0x70: "success", 0x7f: "failure" }[new Uint8Array(await next())[3]];
    }"""

    def log_in(**hello):
        return other_site.evaluate(script, [local[0].uri.replace("bolt", "ws"), {"user_agent": "page"} | hello])

    assert log_in(scheme="none") == log_in(scheme="basic", principal="neo4j", credentials="neo4j") == "failure"
    assert log_in(scheme="basic", principal="neo4j", credentials=local[0].password) == "success"


def test_a_token_does_not_let_a_page_in_and_is_never_logged(deployment):
    deployment.configure(GRAPH, store=False)
    worker = deployment.serve("--verbose", env={"PATHWATCH_HTTP_TOKEN": TOKEN})
    headers = {"Authorization": f"Bearer {TOKEN}"}
    assert fetch(f"{worker.url}/health", headers)[0] == 200
    assert fetch(f"{worker.url}/health", headers | {"Origin": "https://example.com"})[0] == 403
    for line in ("Authorization : Bearer {}", "Authorization Bearer {}", "Authorization: Bearer {}\0", "A: {}\rB"):
        with socket.create_connection(("127.0.0.1", urlsplit(worker.url).port)) as connection:
            connection.sendall(f"GET /health HTTP/1.1\r\nHost: localhost\r\n{line.format(TOKEN)}\r\n\r\n".encode())
            assert b" 400 " in connection.recv(100)
    worker.stop()
    assert TOKEN not in worker.log
