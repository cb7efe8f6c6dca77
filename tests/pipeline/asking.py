"""Asks workers over HTTP in the background, and keeps the answers for the checker."""

import http.client
import random
import threading
from collections import Counter
from contextlib import suppress

from tests.web import fetch

KEYED_BY_VERTEX = ("near", "lazy")


class Asker:
    """`urls` gives the addresses to choose from. `views` maps each graph to the views to ask, of those in `traffic`."""

    def __init__(self, urls, views, seed=0):
        self._urls, self._views, self._rng = urls, views, random.Random(seed)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self.answers, self.answered_by, self.statuses = [], Counter(), Counter()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        assert self.statuses.keys() <= {200, 404, 429, 503}

    def _run(self):
        while not self._done.wait(0.03):
            with suppress(OSError, http.client.HTTPException, IndexError):  # it has been killed, or there is none
                self.ask(self._rng.choice(self._urls()), timeout_s=2)

    def ask(self, url, timeout_s=60):
        rng = self._rng
        graph = rng.choice(list(self._views))
        view, source, target = rng.choice(self._views[graph]), str(rng.randrange(10)), str(rng.randrange(10))
        ends = {"vertex": source} if view in KEYED_BY_VERTEX else {"source": source, "target": target}
        route, ends = rng.choice([("path", ends), ("rows", {})])
        status, answer = fetch(f"{url}/graphs/{graph}/views/{view}/{route}", timeout_s=timeout_s, **ends)
        self.statuses[status] += 1
        if status == 200:
            self.answers.append(({"graph": graph, "view": view, **ends}, answer))
            self.answered_by[url] += 1
        return status
