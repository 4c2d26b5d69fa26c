"""A store of the release that netted all legal entities still opens, explains, and is averaged.

`format-2.zip` holds a synthetic bank's job, with the store of the two days before its own, and what
that release printed for the later of them, which is signed off.
"""

import json
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import riskgrid


@pytest.fixture
def folder(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format-2.zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.fixture
def old(folder):
    return riskgrid.Run("latest", store=folder / "store")


def run(folder, more="", store="store", **options):
    job = folder / "changed.toml"
    job.write_text((folder / "job.toml").read_text() + more)
    return riskgrid.run(job, store=folder / store, **options)


def test_it_shows_what_it_showed_and_the_rwa_that_was_signed(folder, old):
    printed = json.loads((folder / "printed.json").read_text())
    printed["bank"]["adjusted_rwa"] = 12.5 * (printed["bank"]["capital"] + 500)
    assert old.summary() | {"run": ""} == printed | {"run": ""}
    assert old.template("MR2")["a"][-1] == printed["bank"]["adjusted_capital"]


def test_it_is_explained_and_varied_with_its_entities_netted(folder, old):
    bank, tables = old.summary()["bank"], old.explain("trade").tables
    sums = tables["contributions"]["imcc", "sa"].sum().row(0)
    assert sums == pytest.approx((bank["imcc"], bank["sa"]["total"]))
    assert tables["allocation"]["allocated"].sum() == pytest.approx(bank["capital"])
    hedged = old.what_if(remove="3", resize={"2": -1000.0}).summary()["after"]["bank"]
    assert (hedged["imcc"], hedged["sa"]["total"]) == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize("permission", ["[]", '"all"', '[["Bank Ltd", "Dealer Ltd"]]'])
def test_its_days_are_averaged_for_todays_groups(folder, permission):
    setting = f"offsetting = {permission}"
    bank = run(folder, setting).summary()["bank"]
    dates = "2027-03-29", "2027-03-30", "2027-03-31"
    days = [run(folder, setting, "anew", as_of=date).summary()["bank"] for date in dates]
    for day in days[:-1]:  # that release had no floor, and its entities' records stand
        day["imcc"] -= day["imcc_floor"]
    for measure in ("imcc", "drc"):
        mean = np.mean([day[measure] for day in days])
        assert bank["capital_parts"][f"mean_{measure}"] == pytest.approx(mean)
    assert bank["incomplete"] == days[-1]["incomplete"]


def test_a_level_that_its_days_read_is_corrected(folder, old):
    history = pl.read_csv(folder / "history.csv")
    history[-2, "EQ/Y"] += 0.5
    history.write_csv(folder / "history.csv")
    assert "2027-03-30 read a level of EQ/Y" in run(folder).summary()["stale"]
    assert "stale" in old.summary()
    assert "stale" not in riskgrid.Run("2027-03-29", store=folder / "store").summary()


def test_its_signed_day_is_replaced_only_once_it_is_reopened(folder, old):
    with pytest.raises(riskgrid.InputError, match="was signed off by Reviewer"):
        run(folder, as_of="2027-03-30")
    old.reopen("Reviewer", "The entities have no permission to offset")
    anew = run(folder, as_of="2027-03-30")
    assert riskgrid.Run("latest", store=folder / "store").path == anew.path
    assert anew.summary()["bank"]["capital"] > old.summary()["bank"]["capital"]
