import gc
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

import riskgrid
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.job.load import load_inputs
from riskgrid.settings.cluster import PRELOAD
from riskgrid_cluster.local import start_local
from riskgrid_cluster.processes import standing_by
from tests import commands
from tests.sample import with_settings, write_job

pytest.register_assert_rewrite("tests.banks")
gc.set_threshold(500_000)  # as the command does
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    gc.freeze()  # or each search for garbage would go through every module and test


@pytest.fixture(scope="session")
def scheduler():
    """One cluster for the tests that are not about starting one."""
    with standing_by(PRELOAD) as launcher, start_local(2, ready=launcher) as connection:
        yield connection.client.scheduler.address


@pytest.fixture
def read_by_workers(scheduler, monkeypatch):
    """Even a small job is, as a large one would be."""
    monkeypatch.setattr("riskgrid.settings.files.FEW_TRADES", 0)


@pytest.fixture
def run_job(tmp_path, request):
    """A small job runs in this process, unless it has a plug-in."""

    def run(trades, store="store", **options):
        job = write_job(tmp_path / "inputs", trades, **options)
        has_plugins = "plugins" in job.read_text() or any(
            own["type"] not in PRODUCTS for own in trades if isinstance(own, dict) and "type" in own
        )
        scheduler = request.getfixturevalue("scheduler") if has_plugins else None
        return riskgrid.run(job, store=tmp_path / store, scheduler=scheduler)

    return run


@pytest.fixture
def command(tmp_path):
    return partial(commands.call, tmp_path)


@pytest.fixture
def command_here(tmp_path):
    return partial(commands.call_here, tmp_path)


@pytest.fixture
def start(tmp_path):
    """Start a program in the background, and end it with the test."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            commands.started(tmp_path, *arguments, **options)
        )


@pytest.fixture
def problems(tmp_path):
    """What is wrong with a job, as (file name, row, column, message)."""

    def check(trades, **options):
        with pytest.raises(riskgrid.InputError) as caught:
            riskgrid.check(write_job(tmp_path, trades, **options))
        return [(Path(p.file).name, p.row, p.column, p.message) for p in caught.value.problems]

    return check


@pytest.fixture
def read_job(tmp_path):
    """A job as it is read. `settings` are by table, in TOML."""

    def read(trades, settings=None, **options):
        job = write_job(tmp_path, trades, **{"more": 'measures = ["var"]'} | options)
        for key, own in (settings or {}).items():
            with_settings(job, key, own)
        return load_inputs(job)

    return read


@pytest.fixture(scope="session")
def reference_book():
    folder = Path(__file__).parents[2] / "shared" / "reference-book"
    if not folder.is_dir():
        pytest.skip("the reference book is third-party data, and is not beside this checkout")
    return folder
