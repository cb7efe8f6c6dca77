"""Watches a server, and says once when it goes and once when it is back."""

import asyncio
import logging
from collections.abc import Callable

from pathwatch.stream.errors import UnavailableError

log = logging.getLogger(__name__)

PING_EVERY_S = 2
PING_TIMEOUT_S = 8


class Watch:
    def __init__(self, server: str, ping: Callable[[], object], meanwhile: str, quiet: bool = False) -> None:
        self._server = server
        self._ping = ping
        self._meanwhile = meanwhile
        self._quiet = quiet
        self.down: str | None = None  # what is wrong

    async def check(self) -> None:
        """Return once the server has answered. An error that waiting will not mend is raised."""
        while True:
            ping = asyncio.ensure_future(asyncio.to_thread(self._ping))
            await asyncio.wait([ping], timeout=PING_TIMEOUT_S)
            if not ping.done():  # it hangs; a second ping beside it would only pile up threads
                self._lost(f"{self._server} does not answer")
            try:
                await ping
            except UnavailableError as error:
                self._lost(str(error))
                await asyncio.sleep(1)
            else:
                if self.down and not self._quiet:
                    log.info("%s is back", self._server)
                self.down = None
                return

    async def run(self) -> None:
        while True:
            await asyncio.sleep(PING_EVERY_S)
            await self.check()

    def _lost(self, text: str) -> None:
        if not self.down and not self._quiet:
            log.warning("%s; %s", text, self._meanwhile)
        self.down = text
