import os
from pathlib import Path

import pytest

import riskgrid
from riskgrid.store import place
from riskgrid.store.place import Place
from tests import sample

DAILY = 'series = "book"\nmeasures = ["sa", "capital"]'


def test_a_shard_is_read_though_nfs_remembers_that_it_was_absent(tmp_path, monkeypatch):
    denials = {}

    def remembering(path, *arguments, real=Path.open, **options):
        if denials.get(path):
            denials[path] -= 1
            raise FileNotFoundError(path)
        if path.parent.name == "shards" and arguments == ("rb",) and not path.exists():
            denials[path] = 6
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", remembering)
    (tmp_path / "store/shards").mkdir(parents=True)
    job = sample.write_job(tmp_path, [sample.trade()], more='measures = ["var"]')
    assert riskgrid.run(job, store=tmp_path / "store").summary()["bank"]["pv"] == 12_000
    assert list(denials.values()) == [0]


def test_days_and_signed_runs_reach_the_disk_before_their_names_do(tmp_path, monkeypatch):
    flushed = []
    monkeypatch.setattr(os, "fsync", lambda file: flushed.append(os.fstat(file).st_ino))
    store = tmp_path / "store"
    run = riskgrid.run(sample.write_job(tmp_path, [sample.trade()], more=DAILY), store=store)
    run.sign_off("Reviewer")
    (day,), (signing,) = store.glob("official/*/*.json"), store.glob("sign-offs/*/*/*.json")
    for path in (day, signing):
        assert flushed.index(path.stat().st_ino) < flushed.index(path.parent.stat().st_ino)
    before_signing = flushed[: flushed.index(signing.stat().st_ino)]
    assert {file.stat().st_ino for file in run.path.rglob("*")} <= {*before_signing}


def test_zarrs_default_format_changes_nothing(tmp_path, command):
    job = sample.write_job(tmp_path, [sample.trade()], more='measures = ["var"]')
    environment = {"ZARR_DEFAULT_ZARR_FORMAT": "2"}
    command("run", job, env=environment)
    assert "12,000" in command("show", "latest", env=environment).stdout


@pytest.mark.parametrize(
    "address", ["gs://risk/a", "abfs://risk/a", "abfss://risk@bank.dfs.core.windows.net/a"]
)
def test_addresses_of_other_clouds(address):
    assert (Place.of(address).url, Place.of(Path(address)).is_local) == (address, False)


@pytest.mark.parametrize(
    "address", ["ftp://risk/a", "gs://me:hunter2@risk/a", "abfs://hunter2@a/b"]
)
def test_an_address_that_is_refused_is_not_echoed(address):
    with pytest.raises(riskgrid.InputError, match="credentials come from") as refused:
        place.bucket_url(address, "store")
    assert "hunter2" not in str(refused.value)
