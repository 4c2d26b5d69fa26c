"""Run the synthetic bank at several sizes, on several shares of one cluster."""

import os
import platform
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from riskgrid.api.options import cluster_for, store_for
from riskgrid.bench.projection import Profile, makespan, project
from riskgrid.clock import Clock, tell
from riskgrid.demo.bank import write_bank
from riskgrid.demo.economy import AS_OF
from riskgrid.engine.grid import Grid, Trace
from riskgrid.engine.remote import Measured
from riskgrid.explain.earlier_runs import StoredRuns
from riskgrid.job.file import files_of, read_job
from riskgrid.job.run import run_job
from riskgrid.settings.cluster import Cluster
from riskgrid.settings.job import Job
from riskgrid.store.cubes import read_attributes
from riskgrid.store.exchange import Exchange
from riskgrid.store.place import Place
from riskgrid.threads import each
from riskgrid_cluster.processes import available_cores

DESKS, ISSUERS, SHARES = 50, 250, 600
WINDOW, LAG = 250, 10
PROJECTED_WORKERS, PROJECTED_SCALES = (100, 1000), (1, 10)
EMPTY_TASKS, PROBE_FILES, PROBE_BYTES = 400, 16, 2**21
PROFILE_KEYS = (
    "serial",
    "tasks",
    "task_bytes",
    "worker_bytes",
    "worker_start",
    "overhead",
    "bandwidth",
)


class Case(NamedTuple):
    workers: int
    trades: int
    names: float = 1.0  # issuers and shares, over the demo's
    searched: int = 3 * WINDOW  # scenarios, beside those of the current window


def cases(workers: int, trades: int) -> Iterator[tuple[str, Case]]:
    counts = sorted({min(2**power, workers) for power in range(workers.bit_length() + 1)})
    base = Case(workers, trades)
    yield from (("strong", base._replace(workers=count)) for count in counts)
    yield from (("weak", Case(count, max(trades * count // workers, 1))) for count in counts)
    yield from (("trades", base._replace(trades=trades // part)) for part in (4, 2, 1))
    yield from (("factors", base._replace(names=names)) for names in (0.25, 1.0, 2.0))
    yield from (("scenarios", base._replace(searched=WINDOW * years)) for years in (3, 5, 7))


def measure_scaling(
    job: Path | None,
    trades: int,
    repeats: int,
    store: str | None,
    workers: int | None,
    scheduler: str | None,
) -> dict[str, Any]:
    settings = read_job(job)[0] if job else Job(as_of=AS_OF, currency="USD")
    cluster = cluster_for(job or Path("bench"), settings, workers, scheduler)
    cluster = cluster.model_copy(update={"min_workers": None})  # its size must stay still
    place = store_for(job or Path(), settings, store) / f"bench-{uuid.uuid4().hex[:12]}"
    with (
        tempfile.TemporaryDirectory(prefix="riskgrid-") as folder,
        ExitStack() as stack,
        Grid(cluster, Clock(cluster.deadline), uses_cluster=True) as grid,
    ):
        stack.callback(place.remove)
        runner = _Runner(grid, Path(folder), place, grid.workers(_expected(cluster), 1))
        plan = list(cases(len(runner.workers), trades))
        base = Case(len(runner.workers), trades)
        cold = runner.run(base)  # workers import, and compile or load their kernels
        # Cases take turns, so that noise falls on all alike.
        rounds = [
            {c: runner.run(c) for c in dict.fromkeys(c for _, c in plan)} for _ in range(repeats)
        ]
        best = {c: min((r[c] for r in rounds), key=lambda o: o.row["seconds"]) for c in rounds[0]}
        profile = runner.profile(cold, best[base])
    return {
        "machine": f"{platform.machine()}, {available_cores()} cores on the client",
        "cluster": cluster.batch or ("joined" if cluster.is_joined else "local"),
        "measured": _with_ratios([{"series": name} | best[case].row for name, case in plan]),
        "profile": {key: getattr(profile, key) for key in PROFILE_KEYS}
        | {"longest_chain": makespan(profile.graph)},
        "projected": [
            {"trades": trades * scale} | project(profile._replace(scale=scale), count)
            for scale in PROJECTED_SCALES
            for count in PROJECTED_WORKERS
        ],
    }


def _expected(cluster: Cluster) -> int:
    """Of a scheduler that is joined, the workers that it has by then are used."""
    if cluster.batch:
        return cluster.worker_jobs().most
    return 1 if cluster.is_joined else cluster.workers or available_cores()


class Outcome(NamedTuple):
    row: dict[str, Any]
    graph: Trace
    client_seconds: float  # of its processor time
    market_bytes: int  # of the scenarios, which a worker fetches once and keeps

    @property
    def tasks(self) -> list[Measured]:
        return [step.measured for step in self.graph.steps.values() if step.measured]


class _Runner:
    def __init__(self, grid: Grid, folder: Path, store: Place, workers: list[str]) -> None:
        self.grid, self.workers, self._folder, self._store = grid, workers, folder, store

    def run(self, case: Case) -> Outcome:
        tell("note", f"Measuring {case.trades:,} trades on {case.workers} of the workers")
        job, grid = self._job(case), self.grid
        grid.only = (
            grid.workers(case.workers, 1)[: case.workers]
            if case.workers < len(self.workers)
            else ()
        )
        grid.clock.seconds.clear()
        started, busy = time.perf_counter(), time.process_time()
        run, _ = run_job(files_of(job), self._store, grid, StoredRuns(self._store), official=False)
        seconds, busy, stages = (
            time.perf_counter() - started,
            time.process_time() - busy,
            grid.clock.timings(),
        )
        factors = read_attributes(run.folder())["data_quality"]["factors_read"]
        self._store.remove()  # nothing may be reused
        row = {
            "workers": case.workers,
            "trades": case.trades,
            "factors": factors,
            "scenarios": WINDOW + case.searched,
            "tasks": len(grid.trace.steps),
            "seconds": seconds,
            "revaluation_seconds": stages["revaluation"],
            "stages": stages,
        }
        return Outcome(row, grid.trace, busy, 8 * factors * (WINDOW + case.searched))

    def _job(self, case: Case) -> Path:
        """The whole model but Monte Carlo, on just enough history for the search to cover
        `searched` scenarios."""
        job = self._folder / "{1}-{2}-{3}".format(*case) / "job.toml"
        if not job.exists():
            issuers, shares = int(ISSUERS * case.names), int(SHARES * case.names)
            write_bank(
                job.parent,
                case.trades,
                1,
                desks=DESKS,
                issuers=issuers,
                shares=shares,
                monte_carlo=False,
            )
            history = job.with_name("history.parquet")
            recent = pl.read_parquet(history.read_bytes()).tail(case.searched + LAG)
            recent.fill_null(strategy="backward").write_parquet(history)
        return job

    def profile(self, cold: Outcome, warm: Outcome) -> Profile:
        self.grid.only = ()
        started = time.perf_counter()
        with self.grid.exchanging(Exchange()):
            self.grid.wait([self.grid.submit(bool) for _ in range(EMPTY_TASKS)])
        overhead = (time.perf_counter() - started) / EMPTY_TASKS

        shared = warm.market_bytes * min(len(self.workers), len(warm.tasks))
        lost = sum(task.seconds for task in cold.tasks) - sum(task.seconds for task in warm.tasks)
        return Profile(
            serial=max(warm.client_seconds - overhead * len(warm.tasks), 0.0),
            graph=warm.graph,
            task_bytes=max(sum(t.bytes_read + t.bytes_written for t in warm.tasks) - shared, 0),
            worker_bytes=warm.market_bytes,
            worker_start=max(lost, 0.0) / len(self.workers),
            overhead=overhead,
            bandwidth=self._bandwidth(),
        )

    def _bandwidth(self) -> float:
        files = [self._store / f"probe{place}" for place in range(PROBE_FILES)]
        list(each(lambda file: file.write(os.urandom(PROBE_BYTES)), files))
        started = time.perf_counter()
        return sum(map(len, each(Place.read, files))) / (time.perf_counter() - started)


def _with_ratios(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each against the first of its series: above one is faster."""
    first: dict[str, dict[str, Any]] = {}
    for row in rows:
        base = first.setdefault(row["series"], row)
        row["speed_up"] = base["seconds"] / row["seconds"]
        row["revaluation_speed_up"] = base["revaluation_seconds"] / row["revaluation_seconds"]
    return rows
