from pathlib import Path

import pytest

import riskgrid
from tests.banks import every_product

SMALL_BANK = Path(__file__).parents[2] / "examples" / "small-bank" / "job.toml"


def assert_adds_up(run):
    table, summary = run.explain().tables["allocation"], run.summary()
    assert table["allocated"].sum() == pytest.approx(summary["bank"]["capital"], rel=1e-10)
    assert table["standalone"].to_list() == [own["capital"] for own in summary["desks"].values()]
    return dict(table["desk", "allocated"].rows()), summary


def test_a_desk_alone_outside_the_model_bears_its_own_charge(tmp_path, scheduler):
    shares, summary = assert_adds_up(riskgrid.run(SMALL_BANK, store=tmp_path, scheduler=scheduler))
    parts = summary["bank"]["capital_parts"]
    assert parts["ima"] + parts["surcharge"] + parts["c_u"] == summary["bank"]["capital"]
    assert shares["Gamma"] == pytest.approx(summary["desks"]["Gamma"]["sa"]["total"])


def test_it_adds_up_when_the_model_exceeds_the_standardised_charge(run_bank):
    _, summary = assert_adds_up(run_bank(every_product(1), more="model.multiplier_add_on = 30"))
    parts = summary["bank"]["capital_parts"]
    assert parts["ima"] > parts["sa_model_desks"]
