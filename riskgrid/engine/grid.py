"""Runs a graph of tasks, on a cluster or on this process's threads.

    parts = [grid.submit(read, piece) for piece in pieces]
    total = grid.result(grid.submit(add, parts))

A future among the arguments, alone or in a list, stands for its result. A large result stays in
the store until someone asks for it, so the client holds only what it uses.
"""

import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from riskgrid.clock import Clock, tell
from riskgrid.engine import remote
from riskgrid.engine.connection import cluster_faults, require_reportable, watched
from riskgrid.engine.heartbeat import beat
from riskgrid.engine.remote import Awaited, Known, Measured, Packed, replaced
from riskgrid.errors import ClusterError
from riskgrid.settings.cluster import PRELOAD, Cluster
from riskgrid.store.exchange import Exchange, pickled
from riskgrid_cluster.processes import Process, available_cores, standing_by

if TYPE_CHECKING:
    from riskgrid_cluster.tasks import Graph, Node

Result = TypeVar("Result")
Progress = Callable[[float], None]  # called with the share of a stage's work that is done
FIRST = 1e18  # the priority of a task that others wait for
POLL_SECONDS = 0.5
WORKERS_TO_COME = 16  # a guess, for a cluster that has none until it is given tasks
# Unless the job says, a task may take this many times the longest so far; and on its second try,
# in case it was only slow, some times more. The least allows for compiling the kernels.
TIMES_THE_LONGEST, TIMES_MORE, LEAST_TIMEOUT = 10, 4, 120.0


@dataclass(eq=False)
class Future(Generic[Result]):
    key: str
    here: "futures.Future[Result] | None" = None  # if it runs in this process
    packed: Packed | None = None  # its result, as it travels
    may_be_lost: bool = False  # or else the run fails if no worker can finish it
    lost: str = ""  # why none could

    @property
    def is_done(self) -> bool:
        return self.here.done() if self.here else self.packed is not None or bool(self.lost)


@dataclass
class Step:
    """A task, for finding the longest chain."""

    needs: list[str]  # the keys of those whose results it takes
    after: int  # it was submitted once the client had waited for this many of `Trace.awaited`
    measured: Measured | None = None


class Trace(NamedTuple):
    steps: dict[str, Step]  # by key, in the order submitted
    awaited: list[str]


@dataclass(eq=False)
class Grid:
    """It starts or joins its cluster only when a task is to run there."""

    cluster: Cluster = field(default_factory=Cluster)
    clock: Clock = field(default_factory=Clock)
    progress: Progress | None = None
    ready: Process | None = None  # a launcher of local workers that is standing by
    exchange: Exchange = field(default_factory=Exchange)
    uses_cluster: bool = False  # for the tasks submitted from now on
    only: Sequence[str] = ()  # the workers to use, if not all

    def __post_init__(self) -> None:
        if self.cluster.performance_report:
            require_reportable(Path(self.cluster.performance_report))
        self.trace = Trace({}, [])
        self._stack = ExitStack()
        self._graph: Graph | None = None
        self._has_had_workers = False
        self._longest = 0.0  # seconds, of any task on the cluster
        self._threads: futures.ThreadPoolExecutor | None = None
        self._unsent: list[Node] = []
        self._running: dict[str, Future] = {}
        self._shared: dict[int, tuple[object, Future]] = {}  # by the value's id

    def __enter__(self) -> "Grid":
        return self

    def __exit__(self, *error: Any) -> None:
        self.forget()
        self._stack.__exit__(*error)

    def forget(self) -> None:
        """Give up every unfinished task, and every shared value."""
        self.cancel()
        self._shared = {}
        if self._graph:  # or they would stay in the caller's process
            remote.forget_results()

    def cancel(self) -> None:
        if self._threads:
            # Nothing can stop a kernel on a thread, and a signal is not to wait for one.
            is_signalled = isinstance(sys.exception(), KeyboardInterrupt)
            self._threads.shutdown(wait=not is_signalled, cancel_futures=True)
        if self._graph:
            self._graph.cancel()
        self._threads, self._unsent, self._running = None, [], {}

    @contextmanager
    def exchanging(self, exchange: Exchange) -> Iterator[None]:
        """For one piece of work. No task of it outlives the block, nor its room in the store."""
        self.exchange, self.trace = exchange, Trace({}, [])
        try:
            yield
        finally:
            self.forget()
            self.exchange = Exchange()

    def on_cluster(self, is_wanted: bool) -> AbstractContextManager[None]:
        """For a part of a job that otherwise runs here."""
        return self._using_cluster(self.uses_cluster or is_wanted)

    def in_process(self) -> AbstractContextManager[None]:
        return self._using_cluster(False)

    @contextmanager
    def _using_cluster(self, is_used: bool) -> Iterator[None]:
        before, self.uses_cluster = self.uses_cluster, is_used
        try:
            yield
        finally:
            self.uses_cluster = before

    def submit(
        self,
        function: Callable[..., Result],
        *arguments: Any,
        priority: float = FIRST,
        name: str = "",
        about: str = "",
        may_be_lost: bool = False,
        is_timed: bool = True,
    ) -> Future[Result]:
        """By default a task is named after its function; `about` tells a person which one it is."""
        name = (name or function.__name__).strip("_")
        future = Future[Result](f"{name}-{uuid.uuid4().hex}", may_be_lost=may_be_lost)
        items = (item for own in arguments for item in (own if type(own) is list else [own]))
        needs = [own for own in items if isinstance(own, Future)]
        step = Step([own.key for own in needs], len(self.trace.awaited))
        self.trace.steps[future.key] = step
        if self.uses_cluster:
            self._send(future, function, arguments, priority, f"{name} {about}".strip(), is_timed)
        else:
            self.wait(own for own in needs if not own.here)
            self._threads = self._threads or futures.ThreadPoolExecutor(available_cores())
            future.here = self._threads.submit(_work_here, step, function, arguments)
        return future

    def share(self, value: Result) -> Result:
        """Store it once, however many tasks take it as an argument. It must not be altered."""
        future = Future[Result]("", futures.Future())
        assert future.here
        future.here.set_result(value)
        self._shared.setdefault(id(value), (value, future))
        return value

    def result(self, future: Future[Result]) -> Result:
        return self.results([future])[0]

    def shared_result(self, future: Future[Result]) -> Result:
        """As `share`, for a result. It must not be altered."""
        value = self.result(future)
        self._shared[id(value)] = value, future
        return value

    def results(self, some: Sequence[Future[Result]]) -> list[Result]:
        self.wait(some)
        return [_value(future) for future in some]

    def wait(self, some: Iterable[Future]) -> None:
        waiting = set(some)
        while waiting:
            waiting -= self.some_of(waiting)

    def some_of(self, waiting: set[Future]) -> set[Future]:
        """Those that have finished, once any has. A task's own exception is raised here."""
        while not (done := {future for future in waiting if future.is_done}):
            self._check(waiting)
            if local := [future.here for future in waiting if future.here]:
                futures.wait(local, POLL_SECONDS, futures.FIRST_COMPLETED)
            else:
                self._receive()
        for future in done:
            self.trace.awaited.append(future.key)
            if future.here:
                future.here.result()
        return done

    def unfinished(
        self, stage: str, tasks: Sequence[Result], are_done: Sequence[bool]
    ) -> list[Result]:
        """Those that the store has no result for; the log says how many it has."""
        count, reused = len(tasks), sum(are_done)
        tell(
            "shards",
            f"{count:,} shards, {reused:,} reused",
            stage=stage,
            shards=count,
            reused=reused,
        )
        return [task for task, is_done in zip(tasks, are_done, strict=True) if not is_done]

    def stage_of(self, cost: float) -> "Stage":
        return Stage(self.progress or (lambda share: None), cost)

    def stand_by(self) -> None:
        """Local workers are about to be needed, and can do their imports meanwhile."""
        if self.cluster.is_local and not self.ready:
            self.ready = self._stack.enter_context(standing_by(PRELOAD))

    def workers(self, count: int = 1, tasks: int = 1) -> list[str]:
        """Their addresses, once at least `count` have come."""
        graph = self._connected()
        with cluster_faults(), self.clock.stage("waiting for workers"):
            return graph.watch.workers(count, tasks)

    def _connected(self) -> "Graph":
        if not self._graph:
            with cluster_faults(), self.clock.stage("waiting for workers"):
                self.stand_by()
                from riskgrid_cluster.tasks import Graph  # Dask is slow to import

                watch = self._stack.enter_context(watched(self.cluster, self._check, self.ready))
                self._graph = Graph(watch, remote.PERFORM)
        return self._graph

    def task_timeout(self) -> float:
        """In seconds."""
        if given := self.cluster.task_timeout:
            return given.total_seconds()
        return max(LEAST_TIMEOUT, TIMES_THE_LONGEST * self._longest)

    def size(self) -> int:
        """How many tasks can run at once, or will when all the workers have come."""
        cluster = self.cluster
        if not self.uses_cluster:
            return available_cores()
        if self.only:
            return len(self.only)
        if cluster.is_joined:
            with cluster_faults():
                return len(self._connected().watch.workers(0, 1)) or WORKERS_TO_COME
        return cluster.worker_jobs().most if cluster.batch else cluster.workers or available_cores()

    def _check(self, waiting: Iterable[Future] = ()) -> None:
        self.clock.check()
        if self.clock.is_time_to_beat():
            keys = (own.key for own in (*waiting, *self._running.values()) if not own.is_done)
            beat(self.clock.current, keys, self._graph)

    def _send(
        self,
        future: Future,
        function: Callable,
        arguments: Sequence[Any],
        priority: float,
        about: str,
        is_timed: bool,
    ) -> None:
        from riskgrid_cluster.tasks import Node

        needs: list[str] = []

        def placeholder(argument: Any) -> Any:
            own = self._shared.get(id(argument), (None, argument))[1]
            if not isinstance(own, Future):
                return own
            if own.here and own.packed is None:
                own.packed = remote.pack(own.here.result(), self.exchange)
            if own.packed is not None:
                return Known(own.packed)
            needs.append(own.key)
            return Awaited(len(needs) - 1)

        payload = pickled((self.exchange, function, replaced(arguments, placeholder)))
        sealed = remote.stamp(), payload
        self._unsent.append(Node(future.key, sealed, needs, priority, about, is_timed))
        self._running[future.key] = future

    def _receive(self) -> None:
        from riskgrid_cluster.supervisor import Timeouts
        from riskgrid_cluster.tasks import Lost

        graph, first = self._connected(), self.task_timeout()
        timeouts = Timeouts(first, first if self.cluster.task_timeout else TIMES_MORE * first)
        with cluster_faults():
            if self._unsent:
                graph.add(self._unsent, self.only)
                self._unsent = []
            if not self._has_had_workers:  # only now: an adaptive cluster grows for tasks alone
                self.workers(1, len(self._running))
                self._has_had_workers = True
            for key, outcome in graph.arrivals(timeouts).items():
                future = self._running.pop(key)
                if not isinstance(outcome, Lost):
                    future.packed, measured = pickle.loads(outcome[0]), Measured(*outcome[1])
                    self.trace.steps[key].measured = measured
                    self._longest = max(self._longest, measured.seconds)
                elif future.may_be_lost:
                    future.lost = outcome.reason
                else:
                    raise ClusterError(outcome.reason)


class Stage:
    """Reports how much of some work is done."""

    def __init__(self, report: Progress, cost: float) -> None:
        self._report, self._done, self.whole = report, 0.0, cost or 1.0
        report(0.0)

    def add(self, cost: float) -> None:
        if cost > 0:
            self._done += cost
            self._report(min(self._done / self.whole, 1.0))

    def finish(self) -> None:
        self._report(1.0)


def _work_here(step: Step, function: Callable[..., Result], arguments: Sequence[Any]) -> Result:
    """Threads take tasks in the order submitted, so whatever one needs is under way already."""
    values = replaced(arguments, lambda own: _value(own) if isinstance(own, Future) else own)
    started = time.perf_counter()
    result = function(*values)
    step.measured = Measured(time.perf_counter() - started, 0, 0)
    return result


def _value(future: Future[Result]) -> Result:
    if future.here:
        return future.here.result()
    assert future.packed is not None
    return remote.unpack(future.packed)


def runs_of(items: Sequence[Result], most: int) -> list[list[Result]]:
    """At most this many runs of neighbours, of about equal length: the work of a task each."""
    count = min(most, len(items))
    return [
        list(items[len(items) * k // count : len(items) * (k + 1) // count]) for k in range(count)
    ]
