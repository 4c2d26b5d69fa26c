import errno
import fcntl
import hashlib
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import riskgrid
from riskgrid.store import publish
from riskgrid.store.place import Place
from riskgrid.store.tiles import Tiles
from tests import sample

TRADES = [
    sample.trade(book="007"),
    sample.trade("cash", trade_id="T2", desk="../為替", currency="EUR"),
]


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_a_run_opens_with_plain_xarray(run_job, tmp_path):
    tree = xr.open_datatree(run_job(TRADES).path, engine="zarr", consolidated=False)
    levels = sample.levels()["EQ/BIG"]
    moves = levels[-250:] / levels[-260:-10] - 1
    np.testing.assert_allclose(
        tree["scenarios/current"]["shock"].sel(factor="EQ/BIG"), moves, atol=1e-15
    )
    pnl = tree["pnl"].sel(desk="Desk", set="full_current", risk_class="equity", horizon=10)
    np.testing.assert_allclose(pnl, 12_000 * moves, atol=1e-10)
    assert pnl["date"][-1] == np.datetime64(sample.AS_OF)
    assert pnl.attrs["units"] == "USD"
    assert tree["trades"]["trade_pv"].sel(row=3) == pytest.approx(108)
    assert tree["pv"].sel(desk="../為替") == pytest.approx(108)

    written = hashlib.sha256((tmp_path / "inputs/trades.csv").read_bytes()).hexdigest()
    assert tree.attrs["inputs"]["trades"]["sha256"] == written
    assert tree.attrs["format_version"] == 2
    assert tree.attrs["settings"]["measures"][:3] == ["imcc", "var", "sa"]
    assert tree.attrs["versions"]["numpy"] == np.__version__


def test_labels_are_kept_as_typed(run_job):
    assert run_job(TRADES).trades["book"].to_list() == ["007", None]


def test_a_finished_run_is_reused_untouched(run_job):
    before = stamps(run_job(TRADES).path)
    assert stamps(run_job(TRADES).path) == before


@pytest.mark.parametrize("harm", ["missing", "altered"])
def test_damage_is_refused_and_a_rerun_repairs_it(run_job, harm):
    run = run_job(TRADES)
    wanted, chunk = run.summary(), run.path / "imcc/c/0"
    chunk.unlink() if harm == "missing" else chunk.write_bytes(b"other")
    with pytest.raises(riskgrid.StoreError, match=f"imcc/c/0 is {harm}"):
        riskgrid.Run(run.path)
    assert run_job(TRADES).summary() == wanted


def test_a_lost_chunk_is_nan_and_never_zero(run_job):
    path = run_job(TRADES).path
    shutil.rmtree(path / "pnl/c")
    shutil.rmtree(path / "scenarios/current/shock/c")
    assert xr.open_zarr(path, consolidated=False)["pnl"].isnull().all()
    with pytest.raises(riskgrid.StoreError, match="lost a chunk"):
        Tiles(Place.of(path / "scenarios/current/shock"), (2, 250)).rows(np.array([0]))


def test_a_rerun_resumes_from_intact_shards_alone(run_job, tmp_path):
    run = run_job(TRADES)
    wanted, (kept, damaged) = run.summary(), (tmp_path / "store/shards").iterdir()
    shutil.rmtree(run.path)
    damaged.write_bytes(damaged.read_bytes()[:-100] + bytes(100))
    written = kept.stat().st_mtime_ns
    assert run_job(TRADES).summary() == wanted
    assert kept.stat().st_mtime_ns == written


def test_a_later_format_is_refused(run_job):
    manifest = run_job(TRADES).path / "manifest/zarr.json"
    content = json.loads(manifest.read_text())
    content["attributes"]["format_version"] += 1
    manifest.write_text(json.dumps(content))
    with pytest.raises(riskgrid.StoreError, match="upgrade riskgrid"):
        riskgrid.Run(manifest.parents[1])


def test_two_runs_of_one_job_at_once(tmp_path, scheduler):
    job = sample.write_job(tmp_path, TRADES)
    with ThreadPoolExecutor() as pool:
        one, other = pool.map(
            lambda _: riskgrid.run(job, store=tmp_path, scheduler=scheduler), "ab"
        )
    assert one.summary() == other.summary()


def test_a_worker_refuses_an_altered_chunk_of_scenarios(run_job):
    path = run_job(TRADES).path
    chunk = path / "scenarios/current/shock/c/0/0"
    chunk.write_bytes(bytes(8) + chunk.read_bytes()[8:])
    with pytest.raises(riskgrid.StoreError, match="damaged chunk"):
        Tiles(Place.of(path / "scenarios/current/shock"), (2, 250)).rows(np.array([0]))


def test_the_listing_tells_finished_from_unfinished_and_damaged(run_job, tmp_path, command_here):
    whole, altered, cut = (run_job([sample.trade(quantity=q)]).path for q in (1.0, 2.0, 3.0))
    (altered / "zarr.json").write_text("{}")
    (cut / "manifest/zarr.json").unlink()
    (tmp_path / "store/work/2024-02-01-abc.123").mkdir()
    listed = riskgrid.runs(tmp_path / "store")
    assert {run["run"]: run["trades"] for run in listed["runs"]} == {
        str(whole): 1,
        str(altered): None,
    }
    assert listed["unfinished"] == [cut.name, "2024-02-01-abc"]
    assert "damaged" in command_here("runs", "--store", "store").stdout


@pytest.mark.parametrize("is_sealed", [False, True])
def test_a_run_whose_work_is_cleared_is_never_published(run_job, tmp_path, monkeypatch, is_sealed):
    def seal(run, written, real=publish.seal):
        checksums = real(run, written) if is_sealed else None
        shutil.rmtree(run.path / "book")
        return checksums or real(run, written)

    monkeypatch.setattr(publish, "seal", seal)
    with pytest.raises(riskgrid.StoreError, match="has lost book"):
        run_job([sample.trade()])
    monkeypatch.undo()
    assert not riskgrid.runs(tmp_path / "store")["runs"]
    assert len(run_job([sample.trade()]).trades) == 1


def test_a_store_needs_no_file_locks(run_job, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    run_job([sample.trade()])  # the kernels' cache has locks of its own
    monkeypatch.setattr(fcntl, "flock", flock)
    assert run_job([sample.trade(quantity=1.0)]).summary()["bank"]["pv"] == 120
