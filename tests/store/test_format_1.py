"""A store that the first release wrote still opens, explains, and feeds the next day.

`format-1.zip` holds a synthetic bank's job, with the store of the two days before its own, and
what that release printed for the later of them.
"""

import json
import zipfile
from pathlib import Path

import pytest

import riskgrid
from riskgrid.report.tables import leaves


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format-1")
    with zipfile.ZipFile(Path(__file__).with_name("format-1.zip")) as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def old(folder):
    return riskgrid.Run(max((folder / "store" / "runs").iterdir()))


@pytest.fixture(scope="module")
def printed(folder):
    return json.loads((folder / "printed.json").read_text())


@pytest.fixture(scope="module")
def anew(folder, scheduler, printed):
    return riskgrid.run(
        folder / "job.toml",
        store=folder / "store",
        scheduler=scheduler,
        as_of=printed["as_of"],
        trial=True,
    )


def test_it_shows_what_it_showed(old, printed):
    assert old.summary() | {"run": ""} == printed | {"run": ""}


@pytest.mark.parametrize("by", ["trade", "desk", "risk_class"])
def test_its_contributions_add_up_to_its_own_figures(old, printed, by):
    found, bank = old.explain(by), printed["bank"]
    sums = found.tables["contributions"]["imcc", "sa"].sum().row(0)
    assert sums == pytest.approx((bank["imcc"], bank["sa"]["total"]))
    assert found.tables["allocation"]["allocated"].sum() == pytest.approx(bank["capital"])
    assert any("has since been corrected" in text for text in found.summary()["warnings"])


def test_a_what_if_starts_from_its_book_under_todays_method(old, printed, anew):
    found = old.what_if(resize={"share": 100.0}).summary()  # as it was
    assert found["before"]["bank"] == printed["bank"]
    wanted = anew.summary()["bank"]
    for own in (found["restated"]["bank"], found["after"]["bank"]):
        for key in ("imcc", "ses", "drc", "capital"):
            assert own[key] == pytest.approx(wanted[key])
        assert dict(leaves(own["sa"])) == pytest.approx(dict(leaves(wanted["sa"])))
    assert wanted["ses"] > 0


def test_the_correction_is_a_change_of_settings(old, printed, anew):
    row = old.diff(anew).tables["changes"].filter(measure="imcc").row(0, named=True)
    assert row["before"] == printed["bank"]["imcc"] != pytest.approx(row["after"])
    assert row["settings"] == pytest.approx(row["after"] - row["before"])


def test_its_report_has_every_table(old, tmp_path):
    assert "report-by_trade.csv" in {path.name for path in old.report(tmp_path / "report.csv")}


def test_its_days_feed_the_next(folder, scheduler, printed):
    bank = riskgrid.run(
        folder / "job.toml", store=folder / "store", scheduler=scheduler, trial=True
    ).summary()["bank"]
    earlier = 2 * printed["bank"]["capital_parts"]["mean_imcc"]
    assert bank["capital_parts"]["mean_imcc"] == pytest.approx((earlier + bank["imcc"]) / 3)
    assert bank["backtest"]["days"] == 2
    assert not any(
        word in text
        for word in ("stale", "another book", "restated")
        for text in bank["incomplete"]
    )
