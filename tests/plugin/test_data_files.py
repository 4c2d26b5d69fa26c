"""A plug-in's data files, and its code when a stored run is opened."""

import sqlite3
from contextlib import closing

import pytest

import riskgrid
from riskgrid.book.products import plugins
from riskgrid.explain.stored_plugins import stored_catalogue
from tests import sample

PLUGIN = """
import functools, sqlite3, sys
from pathlib import Path
import numpy as np, polars as pl
from riskgrid.plugin import Column, Pricer, Product, priced_by, read

HERE = Path(__file__).parent
{ratio}

def price(levels, spot, out):
    with open(HERE / "pricer.log", "a") as log:
        log.write("priced")
    out[:] = spot.at(levels) * ratio()

PRODUCT = Product(
    "receipt",
    [Column("underlying")],
    lambda market: [read("spot", "EQ", "underlying")],
    priced_by(Pricer(lambda trades, market: [market.quote(trades["spot"])], price)),
    version={version},
)
"""
# How the plug-in finds its ratio, and the file that holds it.
WAYS = {
    "on import": ("R = float((HERE / 'r.txt').read_text()); ratio = lambda: R", "r.txt", "{}"),
    "remembered": ("ratio = functools.cache(lambda: np.loadtxt(HERE / 'r.txt'))", "r.txt", "{}"),
    "by Polars": ("ratio = lambda: pl.read_csv(HERE / 'r.csv').item()", "r.csv", "r\n{}\n"),
    "a module": (
        "sys.path.insert(0, str(HERE)); from house_ratio import R; ratio = lambda: R",
        "house_ratio.py",
        "R = {}",
    ),
    "a listing": ("ratio = lambda: len(list(HERE.glob('*.share')))", "{}.share", ""),
}


@pytest.fixture
def run(tmp_path, scheduler):
    def run(ratio="ratio = lambda: 1", version='""'):
        (tmp_path / "house.py").write_text(PLUGIN.format(ratio=ratio, version=version))
        trades = [sample.trade("receipt", underlying="BIG", quantity=1.0)]
        more = 'measures = ["sa"]\nplugins = ["house.py:PRODUCT"]'
        job = sample.write_job(tmp_path, trades, more=more)
        return riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler)

    return run


@pytest.mark.parametrize("way", WAYS)
def test_a_changed_file_is_priced_anew_and_an_unchanged_one_is_reused(run, tmp_path, way):
    code, name, content = WAYS[way]
    runs = []
    for ratio in (1, 2):
        (tmp_path / name.format(ratio)).write_text(
            content.format(ratio) + "\n" * ratio * (way == "a module")
        )
        runs.append(run(code))
        assert runs[-1].summary()["bank"]["pv"] == 120 * ratio
    again = run(code)
    assert again.path == runs[1].path != runs[0].path
    assert again.results.attrs["created"] == runs[1].results.attrs["created"]
    assert runs[1].explain("trade").tables["contributions"].height == 1
    with pytest.raises(riskgrid.InputError, match="is not the one that priced the run"):
        runs[0].explain("trade")


def test_a_database_is_seen_with_its_log(run, tmp_path):
    code = "ratio = lambda: 1; sqlite3.connect(HERE / 'r.db').execute('select * from t').close()"
    with closing(sqlite3.connect(tmp_path / "r.db", isolation_level=None)) as writer:
        writer.executescript("pragma journal_mode = wal; create table t (ratio)")
        first = run(code).path
        assert run(code).path == first
        writer.execute("insert into t values (2)")
        assert run(code).path != first


def test_a_file_that_is_read_on_another_thread_is_seen(run, tmp_path):
    (tmp_path / "r.txt").write_text("1")
    code = """from concurrent.futures import ThreadPoolExecutor
ratio = lambda: float(ThreadPoolExecutor(1).submit((HERE / 'r.txt').read_text).result())"""
    assert str(tmp_path / "r.txt") in run(code).results.attrs["plugin_files"]


def test_a_change_that_is_not_seen_shows_in_todays_values(run, tmp_path):
    runs = []
    for text in ("1", "02", "02", "1"):
        (tmp_path / "r.txt").write_text(text)
        runs.append(run("ratio = lambda: (HERE / 'r.txt').stat().st_size"))
    assert [each.summary()["bank"]["pv"] for each in runs] == [120, 240, 240, 120]
    assert runs[0].path == runs[3].path != runs[1].path == runs[2].path


def test_a_copied_plug_in_is_priced_with_the_files_beside_it(tmp_path, scheduler):
    code, name, _ = WAYS["on import"]
    for ratio in (1, 2):
        more = 'measures = ["sa"]\nplugins = ["house.py:PRODUCT"]'
        trades = [sample.trade("receipt", underlying="BIG", quantity=1.0)]
        job = sample.write_job(folder := tmp_path / str(ratio), trades, more=more)
        (folder / "house.py").write_text(PLUGIN.format(ratio=code, version='""'))
        (folder / name).write_text(str(ratio))
        run = riskgrid.run(job, store=tmp_path / "store", scheduler=scheduler)
        assert run.summary()["bank"]["pv"] == 120 * ratio


def test_another_module_under_a_recorded_name_is_never_run(run, tmp_path, monkeypatch):
    code, name, content = WAYS["a module"]
    (tmp_path / name).write_text(content.format(1))
    path = run(code).path
    (other := tmp_path / "other").mkdir()
    (other / name).write_text(content.format(2))
    monkeypatch.syspath_prepend(other)
    with pytest.raises(riskgrid.InputError, match="would be imported by a plug-in"):
        riskgrid.Run(path).explain("trade")


def test_the_deadline_holds_while_a_plug_in_is_imported(tmp_path, command):
    (tmp_path / "slow.py").write_text("import time; time.sleep(600)")
    job = sample.write_job(tmp_path, [sample.trade()], more='plugins = ["slow.py:PRODUCT"]')
    assert "deadline" in command("run", job, "--deadline", "2s", status=6).stderr


def test_changed_code_is_never_run_for_a_stored_run(run, tmp_path):
    path = run().path
    with (tmp_path / "house.py").open("a") as code:
        code.write("(HERE / 'marker').touch()")
    with pytest.raises(riskgrid.InputError, match="is not the one that priced the run"):
        riskgrid.Run(path).explain("trade")
    assert riskgrid.Run(path).report(tmp_path / "report.html", trades=False)[0].exists()
    assert not (tmp_path / "marker").exists()


@pytest.mark.parametrize("version", ['""', '"2.1"', "np.__version__", 'f"NumPy {np.__version__}"'])
def test_an_earlier_releases_record_is_compared_first_too(run, tmp_path, version):
    attributes = run(version=version).results.attrs
    record = {key: attributes[key] for key in ("format_version", "plugins", "inputs")}
    plugins._ORIGINS.pop(str(tmp_path / "house.py"))
    assert stored_catalogue(["house.py:PRODUCT"], record).hashes == record["plugins"]
    with (tmp_path / "house.py").open("a") as code:
        code.write("(HERE / 'marker').touch()")
    with pytest.raises(riskgrid.InputError, match="is not the one that priced the run"):
        stored_catalogue(["house.py:PRODUCT"], record)
    assert not (tmp_path / "marker").exists()
