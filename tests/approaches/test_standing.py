"""A missing row, cell or day never improves a zone, a count of exceptions or the multiplier."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskgrid
from riskgrid.approaches.backtest import FIGURES, ZONES
from tests import sample
from tests.random_banks import figures, without

DATES = sample.history()["date"]
PNL = np.random.default_rng(1).uniform(-1, 1, len(DATES))
IS_LATE = pl.col("date") > DATES[-6]


def table(desks=("Desk", "bank"), **columns):
    usual = {"date": DATES, "var_99": 2.0, "var_975": 1.5}
    usual |= dict.fromkeys(("actual", "hypothetical", "risk_theoretical"), PNL)
    return pl.concat(pl.DataFrame(usual | {"desk": desk} | columns) for desk in desks)


@pytest.fixture
def run(tmp_path):
    def run(backtest, zone="green", more=""):
        obligor = {"obligor": "BIG", "pd": 0.01, "region": "US", "sector": "Any"}
        tables = {
            "trades": [sample.trade()],
            "factors": sample.changed(BIG={"modellable": "yes"}),
            "obligors": [obligor | {"region_loading": 0.4, "sector_loading": 0.3}],
            "desks": [{"desk": "Desk", "zone": zone}],
            "past": {"date": DATES[:-1], "imcc": 1.0, "ses": 0.0, "drc": 0.0, "reduced_ratio": 1.0},
        }
        tables = {name: pl.DataFrame(own, infer_schema_length=None) for name, own in tables.items()}
        return figures(tmp_path, tables | {"history": sample.history(), "backtest": backtest}, more)

    return run


def test_a_whole_year_is_complete(run):
    found = run(table(), more=f"es.stress_start = {DATES[-250]}")
    assert (found["bank"]["incomplete"], found["desks"]["Desk"]["zone"]) == ([], "green")


@pytest.mark.parametrize(
    "lost", [DATES[-100:-85], DATES[-15:], DATES[:-235]], ids=["middle", "last", "first"]
)
def test_a_day_that_every_desk_lacks_is_an_exception(run, lost):
    found = run(table().filter(~pl.col("date").is_in(lost.implode())))
    bank, desk = found["bank"], found["desks"]["Desk"]
    assert (bank["backtest"]["exceptions_99"], bank["backtest"]["multiplier"]) == (15, 2)
    assert (desk["zone"], desk["backtest"]["zone"], desk["in_model"]) == ("red", "red", False)
    assert (
        "a desk has 235 of the 250 days that the tests need; 15 count as exceptions (desks: Desk)"
        in bank["incomplete"]
    )


def test_a_desk_or_a_bank_without_rows_has_failed(run):
    assert run(table(["Other", "bank"]))["desks"]["Desk"]["zone"] == "red"
    assert run(table(["Desk"]))["bank"]["backtest"]["multiplier"] == 2


def test_one_lost_row_does_not_save_a_desk_that_fails_attribution(run):
    rows = table(risk_theoretical=-PNL).filter(pl.col("date") >= DATES[-250])
    assert not run(without(rows, 100))["desks"]["Desk"]["in_model"]


@pytest.mark.parametrize(
    ("had", "stood", "zone"),
    [(3, "green", "red"), (249, "green", "green"), (249, "red", "red"), (250, "red", "green")],
)
def test_attribution_needs_its_250_days(run, had, stood, zone):
    found = run(
        table().with_columns(pl.when(pl.col("date") >= DATES[-had]).then("risk_theoretical")), stood
    )
    desk = found["desks"]["Desk"]
    assert (desk["zone"], desk["backtest"]["zone"], desk["backtest"]["eligible"]) == (
        zone,
        zone,
        had == 250,
    )
    assert any("MAR32.35" in text for text in found["bank"]["incomplete"]) is (had < 250)


@given(
    st.integers(0, 10**6),
    st.sampled_from([0.2, 0.65, 0.7, 0.9, 1.0]),
    st.sampled_from([None, *FIGURES]),
    st.integers(1, 8),
    st.booleans(),
)
def test_no_loss_improves_the_commands_results(seed, unexplained, column, count, is_aimed):
    pnl, noise = np.random.default_rng(seed).standard_normal((2, 250))
    theoretical = (pnl + unexplained * noise) / np.hypot(1, unexplained)
    rows = table(
        ["A"], date=DATES[-250:], actual=pnl, hypothetical=pnl, risk_theoretical=theoretical
    )
    # Either the exceptions go, or the days that attribution explains worst.
    worst = np.argsort(pnl if is_aimed else -abs(pnl - theoretical))[:count]
    is_kept = ~pl.int_range(pl.len()).is_in(worst.tolist())
    damaged = rows.with_columns(pl.when(is_kept).then(column)) if column else rows.filter(is_kept)
    whole, found = (
        riskgrid.backtest(pl.concat([own, own.with_columns(desk=pl.lit("bank"))]))
        for own in (rows, damaged)
    )
    assert found["bank"]["multiplier"] >= whole["bank"]["multiplier"]
    whole, found = whole["desks"]["A"], found["desks"]["A"]
    assert all(found[key] >= whole[key] for key in ("exceptions_99", "exceptions_975"))
    assert ZONES.index(found["zone"]) >= ZONES.index(whole["zone"])


def test_without_a_history_weekdays_that_are_no_holidays_are_pointed_out():
    closed = [
        "2023-04-07",
        "2023-04-10",
        "2023-05-01",
        "2023-12-25",
        "2023-12-26",
        "2024-01-01",
    ]  # TARGET's
    rows = table(hypothetical=1.01 * PNL).filter(~pl.col("date").cast(pl.String).is_in(closed))
    assert riskgrid.backtest(rows)["warnings"] == []
    (warning,) = riskgrid.backtest(rows.filter(pl.col("date") != DATES[-60]))["warnings"]
    assert str(DATES[-60]) in warning


@pytest.mark.parametrize(("tested_on", "is_stale"), [("2023-10-31", False), ("2023-10-30", True)])
def test_tests_hold_for_a_quarter(run, tested_on, is_stale):
    bank = run(table(), more=f"model.tested_on = {tested_on}")["bank"]
    assert any("tested_on" in text for text in bank["incomplete"]) is is_stale


@pytest.mark.parametrize(
    ("cells", "rules", "count"),
    [
        ({"nmrf_capital": 3.5}, "basel-2019", 0),
        ({"nmrf_capital": 3.0}, "basel-2019", 5),  # above the excess, but not the whole loss
        ({"nmrf_capital": None}, "basel-2019", 5),
        ({"nmrf_capital": 3.5, "hypothetical": -4.0}, "basel-2019", 5),
        ({"nmrf_capital": 3.5, "var_99": None}, "basel-2019", 5),
        ({"nmrf_capital": 3.5, "disregarded": "no"}, "basel-2019", 5),
        ({"nmrf_capital": 3.5}, "basel-1996", 5),
    ],
)
def test_an_exception_from_a_non_modellable_factor_may_be_disregarded(cells, rules, count):
    rows = table(disregarded=pl.Series([None] * len(DATES), dtype=pl.String), nmrf_capital=0.0)
    cells = {"actual": -3.0, "disregarded": "letter 7"} | cells
    rows = rows.with_columns(
        pl.when(IS_LATE).then(pl.lit(x)).otherwise(name).alias(name) for name, x in cells.items()
    )
    found = riskgrid.backtest(rows, rules=rules)
    assert [found["bank"]["exceptions_99"], found["desks"]["Desk"]["exceptions_99"]] == [count] * 2


def test_a_disregarded_exception_is_on_the_record(run):
    last = pl.when(date=DATES[-1])
    rows = table().with_columns(
        actual=last.then(-3.0).otherwise("actual"),
        disregarded=last.then(pl.lit("letter 7")),
        nmrf_capital=4.0,
    )
    tests = run(rows)["bank"]["backtest"]
    assert tests["exceptions_99"] == 0
    assert tests["disregarded"] == [
        {"date": str(DATES[-1]), "nmrf_capital": 4, "reason": "letter 7"}
    ]
