"""Pings a server, and logs once when it goes down and once when it is back."""

import asyncio
import logging
from collections.abc import Callable

from pathwatch.errors import UnavailableError

log = logging.getLogger(__name__)

PING_EVERY_S = 2
PING_TIMEOUT_S = 8


class HealthCheck:
    def __init__(self, server: str, ping: Callable[[], object], consequence: str, quiet: bool = False) -> None:
        self._server = server
        self._ping = ping
        self._consequence = consequence
        self._quiet = quiet
        self.outage: str | None = None  # the error message, while the server is down

    async def check(self) -> None:
        """Return once the server has answered. Raises any error that retrying will not fix."""
        while True:
            ping = asyncio.ensure_future(asyncio.to_thread(self._ping))
            await asyncio.wait([ping], timeout=PING_TIMEOUT_S)
            if not ping.done():  # the server hangs; a second ping would only pile up threads
                self._mark_down(f"{self._server} does not answer")
            try:
                await ping
            except UnavailableError as error:
                self._mark_down(str(error))
                await asyncio.sleep(1)
            else:
                if self.outage and not self._quiet:
                    log.info("%s is back", self._server)
                self.outage = None
                return

    async def run(self) -> None:
        while True:
            await asyncio.sleep(PING_EVERY_S)
            await self.check()

    def _mark_down(self, text: str) -> None:
        if not self.outage and not self._quiet:
            log.warning("%s; %s", text, self._consequence)
        self.outage = text
