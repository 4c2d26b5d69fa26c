"""Rows whose amounts mean something else, and the spellings of other systems."""

import math
from contextlib import nullcontext

import pytest

import riskgrid
from tests import sample
from tests.crif import capital, jtd, row, write_crif

VEGA = row("EQ_VEGA", "ACME", 5, "1", "", 4e6)
VEGA_WEIGHT = 0.55 * math.sqrt(2)
TRANCHE = row("DRC_SC", "S40", "CDX", "3-7", "CDSIndexTranche", 1e6, EndDate="2030-01-01")


def total(folder, rows, **options):
    found = capital(folder, rows, **options).summary()
    return found["bank"]["sa"]["total"], found["warnings"]


def curvature(up, down=None, risk_type="EQ_CURV", name="ACME", bucket=8):
    return [row(risk_type, name, bucket, shift, "", 1000) for shift in (up, down or -up)]


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        ({"Label3": 0.25}, 0.25),
        ({"Label3": "25%", "Variant": "Variant 2"}, 0.25),
        ({"Label3": 0.25, "Variant": "1"}, 1),
        ({"Label3": "0"}, 1),
        ({"Label3": "N/A"}, 1),
    ],
)
def test_vega_is_multiplied_by_a_volatility_in_label3(tmp_path, cells, times):
    other = row("FX_DELTA", "PLN", "", "", "", 100, Label3="a note")
    assert total(tmp_path, [other, VEGA | cells])[0] == pytest.approx(
        4e6 * times * VEGA_WEIGHT + 15
    )


@pytest.mark.parametrize(
    ("given", "column"),
    [
        (VEGA | {"Variant": "2"}, "label3"),
        (VEGA | {"Label3": 25}, "label3"),
        (VEGA | {"Label3": "high"}, "label3"),
        (jtd("ACME", -2e4, Label3=1e7), "label3"),
        (jtd("ACME", -2e4, Label3=1e7, Variant="Variant 1"), "variant"),
        (curvature(0.5)[0] | {"Label3": 7}, "label3"),
        (TRANCHE | {"Variant": "2"}, "credit_quality"),
        (TRANCHE | {"Variant": "1", "CreditQuality": "BBB"}, "credit_quality"),
        (VEGA | {"Amount": "", "AmountUSD": ""}, "amount"),
    ],
)
def test_an_amount_that_cannot_be_converted_is_refused(tmp_path, given, column):
    with pytest.raises(riskgrid.InputError) as caught:
        capital(tmp_path, [given])
    assert [problem.column for problem in caught.value.problems] == [column]


@pytest.mark.parametrize(
    ("cells", "weight", "variant", "warns"),
    [
        ({"Variant": "Variant 1", "CreditQuality": 0.2}, 0.2, "Variant 1", False),
        ({"Variant": "Variant 2", "CreditQuality": 0.2}, 0.2, "Variant 1", False),
        (
            {"Label1": "ACME", "Label2": "SingleNameHedge", "CreditQuality": "BBB"},
            0.06,
            "Variant 2",
            False,
        ),
        ({"Variant": "Variant 2", "CreditQuality": "BB"}, 0.15, "Variant 2", True),
    ],
)
def test_both_correlation_trading_variants_are_read_and_written(
    tmp_path, cells, weight, variant, warns
):
    found = capital(tmp_path, [TRANCHE | cells])
    assert found.summary()["bank"]["sa"]["drc"] == pytest.approx(weight * 1e6)
    assert any("MAR22.42" in text for text in found.summary()["warnings"]) is warns
    assert found.crif()["Variant"].item() == variant
    assert total(tmp_path, found.crif().to_dicts())[0] == pytest.approx(weight * 1e6)


def test_a_file_may_have_only_dollars(tmp_path):
    given = {key: x for key, x in VEGA.items() if not key.startswith("Amount")} | {"AmountUSD": 100}
    assert total(tmp_path, [given])[0] == pytest.approx(100 * VEGA_WEIGHT)
    assert total(tmp_path, [given], currency="EUR", fx={"EURUSD": 1.25})[0] == pytest.approx(
        80 * VEGA_WEIGHT
    )
    in_euros = {key: x for key, x in VEGA.items() if key != "AmountCurrency"} | {"Currency": "EUR"}
    assert total(tmp_path, [in_euros], fx={"EURUSD": 1.25})[0] == pytest.approx(5e6 * VEGA_WEIGHT)


@pytest.mark.parametrize(
    ("spelling", "bucket"),
    [
        ("Corporates", "Corporate"),
        ("LocalGov_PSE", "Municipal"),
        ("Local Governments&Municipalities", "Municipal"),
    ],
)
def test_the_spellings_of_default_buckets(tmp_path, spelling, bucket):
    assert set(capital(tmp_path, [jtd("A", 1, bucket=spelling)]).tables["obligors"]["bucket"]) == {
        bucket
    }


@pytest.mark.parametrize(
    ("rows", "is_refused"),
    [
        (curvature(0.5), False),
        (curvature(50), False),
        (curvature(1), False),
        (curvature("UP", "DOWN"), False),
        (curvature(0.012, risk_type="GIRR_CURV", name="USD"), False),
        (curvature(0.05), True),
        (curvature(0.5, -0.3), True),
        (curvature(0.012, risk_type="GIRR_CURV", name="PLN"), True),
        (curvature(0.15, risk_type="FX_CURV", name="XAU"), True),
    ],
)
def test_curvature_for_another_shift_is_refused(tmp_path, rows, is_refused):
    refusal = pytest.raises(riskgrid.InputError, match=r"column label1: .* another shift")
    with refusal if is_refused else nullcontext():
        assert total(tmp_path, rows)[1] == []


def test_once_confirmed_it_leaves_a_runs_capital_incomplete(run_job, tmp_path):
    write_crif(tmp_path / "crif.csv", [row | {"Portfolio ID": "Other"} for row in curvature(0.05)])
    more = 'crif = {path = "../crif.csv", confirmed = ["label1"]}\nmeasures = ["sa"]'
    summary = run_job([sample.trade()], more=more).summary()
    assert summary["bank"]["incomplete"][-1].endswith("MAR21.98-99's (desks: Other)")


@pytest.mark.parametrize("column", ["ValuationDate", "As Of Date", "COB", "EOD", "Date"])
def test_rows_of_another_day_are_refused(tmp_path, column):
    today, before = (
        row("FX_DELTA", "PLN", "", "", "", 1000, **{column: day})
        for day in ("2024-01-31", "30-Jan-24")
    )
    assert total(tmp_path, [today]) == (pytest.approx(150), [])
    with pytest.raises(riskgrid.InputError, match=r"row 3, .* is 2024-01-30, but as_of is"):
        total(tmp_path, [today, before])
    both = capital(tmp_path, [today, before], reading={"labels": [column]})
    assert both.summary()["bank"]["sa"]["total"] == pytest.approx(300)


def test_gold_as_a_currency_is_a_commodity(tmp_path):
    rows = [row("FX_DELTA", "XAU", "", "", "", 1000), row("COMM_DELTA", "GOLD", 7, "0", "", -400)]
    assert total(tmp_path, rows)[0] == pytest.approx(0.2 * 600)


@pytest.mark.parametrize("dollars", [0, -1100])
def test_dollars_that_contradict_the_amount_are_refused(tmp_path, dollars):
    euros = row("FX_DELTA", "PLN", "", "", "", 1e6, AmountCurrency="EUR", AmountUSD=dollars)
    with pytest.raises(riskgrid.InputError, match="row 2, column amount_usd: is"):
        total(tmp_path, [euros])


def test_a_placeholder_for_an_end_date_is_refused(tmp_path):
    with pytest.raises(riskgrid.InputError, match="row 2, column end_date: is over 20 years ago"):
        total(tmp_path, [TRANCHE | {"EndDate": "1970-01-01", "CreditQuality": 0.1}])
