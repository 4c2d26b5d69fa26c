import polars as pl
import pytest

import riskgrid
from riskgrid.tables.numbers import label_number


@pytest.mark.parametrize(
    "text", ["-0,5", "\u22120.5", "(0,50)", "-50%", "-50,0 %", "-5,0E-01", "0,5-"]
)
def test_spellings_of_a_number_in_a_label(text):
    assert label_number(text) == -0.5


def test_a_weight_that_may_have_thousands_is_not_guessed():
    assert (label_number("1,250%"), label_number("1 250 %")) == (None, 12.5)


@pytest.mark.parametrize("tenor", ["0,5", "0,5Y", "6 months"])
def test_a_european_file(tenor):
    row = {"PortfolioID": "A", "RiskType": "GIRR_DELTA", "Qualifier": "PLN", "Label2": "OIS"}
    rows = pl.DataFrame([row | {"Label1": tenor, "Amount": "100000,00", "AmountCurrency": "GBp"}])
    found = riskgrid.standardised(rows, as_of="2024-01-31", currency="GBP")
    assert found.summary()["bank"]["sa"]["total"] == pytest.approx(1000 * 0.017)  # MAR21.42
