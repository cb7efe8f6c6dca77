"""An event loop on a simulated clock, whose threads are greenlets. So nothing but the seed decides what runs next."""

import asyncio
import selectors

from greenlet import getcurrent, greenlet

from pathwatch.errors import UnavailableError


class Clock(selectors.SelectSelector):
    """Where a selector would wait, this jumps ahead. It also stands in for the module `time`."""

    now = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "every task waits for another"
        self.now += timeout
        return []

    def monotonic(self):
        return self.now

    def time(self):
        return 1e9 + self.now

    perf_counter = monotonic


class EventLoop(asyncio.SelectorEventLoop):
    def __init__(self, clock):
        super().__init__(clock)
        self.time = clock.monotonic
        self._jobs = set()  # the loop itself holds tasks only weakly

    def run_in_executor(self, executor, work, *arguments):
        """As with a real thread, work goes on even if its caller is cancelled."""
        job = self.create_task((executor or Thread()).run(work, *arguments))
        self._jobs.add(job)
        job.add_done_callback(self._jobs.remove)
        if executor is None:  # nobody awaits a trim, so a bug in it must go to the loop's handler
            job.add_done_callback(
                lambda _: job.cancelled() or isinstance(job.exception(), UnavailableError) or job.result()
            )
        return asyncio.shield(job)


class Thread:
    """An executor of one thread, for `EventLoop`. Its work may call `block_on`."""

    def __init__(self):
        self._busy = asyncio.Lock()

    async def run(self, work, *arguments):
        async with self._busy:
            thread = greenlet(work)
            found = thread.switch(*arguments)
            while not thread.dead:
                try:
                    await found
                except BaseException as error:
                    found = thread.throw(error)
                else:
                    found = thread.switch()
            return found


def block_on(awaitable):
    """Block this `Thread` while all else goes on."""
    getcurrent().parent.switch(awaitable)
