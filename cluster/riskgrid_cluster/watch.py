"""Keep an eye on a cluster while the client waits for it. No call to it may wait for ever."""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.connect import Backlog, Connection, pause
from riskgrid_cluster.settings import Patience

POLL_SECONDS = 0.5
LOOK_SECONDS = 2.0  # at least, between counts of the workers, while there are some


class Watch:
    def __init__(
        self,
        connection: Connection,
        patience: Patience = Patience(),  # noqa: B008
        check: Callable[[], None] = lambda: None,
    ) -> None:
        """`check` is called while waiting, and may raise to stop."""
        self.connection, self._patience, self._check = connection, patience, check
        self.present: list[str] = []  # the workers' addresses
        self.backlog = Backlog()
        self.trouble = ""  # the last known reason for lacking a worker
        self._began = self._looked = self._had_workers = self._had_hope = time.monotonic()

    def workers(self, count: int, unfinished: int) -> list[str]:
        """The addresses of the workers, once there are at least `count`."""
        self._had_workers = self._had_hope = time.monotonic()
        while len(self._look(count, unfinished)) < count:
            time.sleep(POLL_SECONDS / 20)
        return self.present

    def glance(self, unfinished: int) -> None:
        self._check()
        now = time.monotonic()
        usual = max(LOOK_SECONDS, pause(now - self._began))
        if now - self._looked >= (usual if self.present else POLL_SECONDS):
            self._look(1, unfinished)

    def soon(self, call: Callable[[], Any]) -> "futures.Future[Any]":
        """Starts a call to the client on its own loop, where its methods are coroutines."""

        async def on_the_loop() -> Any:
            return await call()

        with reaching_the_scheduler():
            loop = self.connection.client.loop.asyncio_loop  # type: ignore[union-attr]
            return asyncio.run_coroutine_threadsafe(on_the_loop(), loop)

    def answer(self, call: Callable[[], Any]) -> Any:
        asked, limit = self.soon(call), time.monotonic() + self._patience.scheduler
        try:
            while not futures.wait([asked], POLL_SECONDS).done:
                self._check()
                if self.connection.client.status != "running":
                    raise ClusterFault("the scheduler is lost: it has closed the connection")
                if time.monotonic() > limit:
                    seconds = self._patience.scheduler
                    raise ClusterFault(f"the scheduler has not answered for {seconds:g} s")
        finally:
            asked.cancel()
        with reaching_the_scheduler():
            return asked.result()

    def _look(self, count: int, unfinished: int) -> list[str]:
        self._check()
        with reaching_the_scheduler():
            self.backlog = self.connection.tend(unfinished)
        self.trouble = self.backlog.trouble or self.trouble
        self.present = sorted(self.answer(self.connection.client.nthreads))
        self._looked = now = time.monotonic()
        if len(self.present) >= count:
            self._had_workers = self._had_hope = now
        elif self.backlog.queued:
            self._had_hope = now
            if now - self._had_workers > self._patience.queue:
                seconds = self._patience.queue
                raise ClusterFault(f"the workers' jobs have waited in the queue for {seconds:g} s")
        elif now - self._had_hope > self._patience.workers:
            some = f"only {len(self.present)} of {count} workers" if self.present else "no worker"
            why = self.trouble and f"; {self.trouble}"
            raise ClusterFault(f"{some} arrived in {self._patience.workers:g} s{why}")
        return self.present


@contextmanager
def reaching_the_scheduler() -> Iterator[None]:
    try:
        yield
    except ClusterFault:
        raise
    except Exception as error:  # a closed client raises many kinds
        raise ClusterFault(f"the scheduler is lost: {error!r}") from error
