import pytest

from tests.sample import bond, trade

CAP = {"start": "2024-03-01", "maturity": "2026-03-01", "frequency": "3M", "day_count": "ACT/360"}
OPTION = {"underlying": "BIG", "maturity": "2024-06-21", "call_put": "put"}


@pytest.mark.parametrize(
    ("row", "column", "right", "wrong"),
    [
        (bond(), "rate", 0.0875, 0.875),
        (bond(underlying="JUNK", currency="EUR"), "rate", 0.125, 0.25),
        (bond("swap", underlying=None, currency="JPY", start="2024-03-01"), "rate", 0.001, 0.1),
        (trade("floating_note", underlying="ACME", **CAP), "margin", 0.0025, 0.25),
        (trade("cap_floor", call_put="put", **CAP), "strike", -0.0025, -0.25),
        (trade("equity_option", **OPTION), "strike", 108, 0.9),
    ],
)
def test_a_figure_far_from_its_market_looks_like_percent(read_job, row, column, right, wrong):
    assert read_job([row | {column: right}]).record.warnings == []
    (warning,) = read_job(
        [row | {column: wrong, "trade_id": name} for name in "AB"]
    ).record.warnings
    assert (warning.row, warning.column) == (2, column)
    assert "percent" in warning.message
    assert warning.message.endswith("A, B")
