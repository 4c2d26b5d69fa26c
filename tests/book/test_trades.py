import pytest

import riskgrid
from tests import sample
from tests.sample import trade

BOND = {
    "start": "2020-01-15",
    "maturity": "2030-01-15",
    "rate": 0.03,
    "frequency": "6M",
    "day_count": "30/360",
}
CALL = {"underlying": "BIG", "maturity": "2025-01-15", "strike": 100, "call_put": "call"}
FORWARD = {"underlying": "EURUSD", "maturity": "2025-01-15", "strike": 1.1}
BAD = [
    (trade("equty"), "type", "did you mean equity?"),
    (trade(quantity="NaN"), "quantity", "is empty"),
    (trade(quantity="-inf"), "quantity", "not a finite number"),
    (trade(quantity="1e999"), "quantity", "not a finite number"),
    (trade(quantity="1O0"), "quantity", "not a finite number"),
    (trade(quantity=None), "quantity", "is empty"),
    (trade(currency="US$"), "currency", "not a currency code"),
    (trade(desk=" "), "desk", "is empty"),
    (
        trade(underlying="BIGG"),
        "underlying",
        "needs EQ/BIGG, which is not in the history; did you mean BIG?",
    ),
    (trade(currency="EUR"), "currency", "EQ/BIG is priced in USD, not EUR"),
    (trade("cash", currency="CHF"), "currency", "link CHF to USD"),
    (trade("equity_option", **CALL | {"strike": -1}), "strike", "not a positive number"),
    (trade("equity_option", **CALL | {"strike": None}), "strike", "equity_option needs it"),
    (trade("equity_option", **CALL | {"call_put": "both"}), "call_put", "not one of call, put"),
    (trade("equity_option", **CALL | {"maturity": "soon"}), "maturity", "not a date"),
    (trade("equity_option", **CALL | {"maturity": "2025-02-30"}), "maturity", "not a date"),
    (trade("equity_option", **CALL | {"maturity": "9999-12-31"}), "maturity", "to 2199"),
    (trade("bond", **BOND | {"start": "2031-01-01"}), "start", "not before the maturity"),
    (trade("bond", **BOND | {"underlying": "NOBODY"}), "underlying", "needs CS/NOBODY"),
    (trade("bond", **BOND | {"frequency": "7M"}), "frequency", "not one of"),
    (
        trade("swap", **BOND, currency="JPY"),
        "fixing",
        "the fixing of IR/JPY on 2024-01-15 is missing",
    ),
    (trade("fx_forward", **FORWARD | {"underlying": "EUR-USD"}), "underlying", "not a pair"),
    (trade("fx_forward", **FORWARD | {"currency": "JPY"}), "currency", "JPY is not part of EURUSD"),
]


def test_every_problem_is_listed_at_once_with_its_row_and_column(problems):
    found = problems([row | {"trade_id": f"T{i}"} for i, (row, _, _) in enumerate(BAD)])
    assert [where[:3] for where in found] == [
        ("trades.csv", i, c) for i, (_, c, _) in enumerate(BAD, 2)
    ]
    for (*_, message), (*_, wanted) in zip(found, BAD, strict=True):
        assert wanted in message


@pytest.mark.parametrize(("bad", "column", "message"), BAD)
def test_each_problem_alone(problems, bad, column, message):
    ((*where, found),) = problems([bad])
    assert where == ["trades.csv", 2, column]
    assert message in found


def test_a_duplicate_id(problems):
    assert problems([trade(), trade()]) == [("trades.csv", 3, "trade_id", "T1 is already in row 2")]


@pytest.mark.parametrize(
    "column", ["trade_id", "desk", "type", "currency", "quantity", "underlying"]
)
def test_a_missing_column_is_named_once(problems, column):
    ((_, row, named, message),) = problems([{k: v for k, v in trade().items() if k != column}])
    assert (row, named, message[:10]) == (None, column, "is missing")


def test_a_misspelt_optional_column_is_not_taken_for_a_label(problems):
    ((*_, column, message),) = problems([trade("bond", **BOND, underlyng="ACME")])
    assert (column, message) == ("underlyng", "is not a known column; did you mean underlying?")


def test_a_value_that_the_type_does_not_use_gets_a_warning(tmp_path):
    report = riskgrid.check(sample.write_job(tmp_path, [trade(strike=5)]))
    assert any("row 2, column strike: equity does not use" in text for text in report["warnings"])


def test_a_flood_of_one_problem_is_counted(problems):
    found = problems([trade(trade_id=str(i), quantity="x") for i in range(1500)])
    assert (len(found), found[-1][-1]) == (1001, "and 500 more such rows")


def test_problems_of_all_files_come_together(problems):
    past = sample.with_cells("EQ/BIG", [290], float("inf"))
    factors = [{"factor": "EQ/BIG", "bucket": "8", "shock": "log"}]
    found = problems([trade(), trade("x", trade_id="2")], past=past, factors=factors)
    wanted = [
        ("factors.csv", 2, "shock"),
        ("history.csv", 292, "EQ/BIG"),
        ("trades.csv", 3, "type"),
    ]
    assert [where[:3] for where in found] == wanted
