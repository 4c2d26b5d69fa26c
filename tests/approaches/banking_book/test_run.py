"""The banking book, against hand arithmetic."""

import datetime as dt
import math

import numpy as np
import polars as pl
import pytest

from riskgrid.approaches import owners
from riskgrid.approaches.banking_book.formulas.equity import irb_capital
from riskgrid.rules import load_rules
from tests import sample
from tests.sample import AS_OF, trade

RULES = load_rules("basel-2019")
FLAT = sample.history().with_columns(
    pl.lit(0.04).alias(name) for name in sample.levels() if name.startswith("IR/")
)
FIXED = {"start": AS_OF, "frequency": "1Y", "day_count": "30/360"}
BANKING = {"regulatory_book": "banking"}
IRRBB = 'measures = ["irrbb"]\ncapital = {tier1 = 100, tier2 = 50}\n'


def test_the_shapes_of_srp31_92():
    found = {
        name: RULES.irrbb.shapes.shift(name, "JPY", np.array(3.5)) * 1e4
        for name in ("short_up", "steepener", "flattener")
    }
    assert found == pytest.approx(
        {"short_up": 41.7, "steepener": 25.4, "flattener": -1.6}, abs=0.05
    )


@pytest.mark.parametrize("rules", ["basel-2019", "basel-1996"])
def test_a_zero_coupon_loan_funded_by_deposits(run_job, rules):
    years = 1278 / 365  # on a pillar of the shapes
    loan = trade("loan", quantity=1000.0, rate=0.0, maturity=AS_OF + dt.timedelta(1278), **FIXED)
    funding = trade("deposit", trade_id="D", quantity=-1000.0)
    trading = trade(
        "bond", trade_id="B", quantity=1e6, rate=0.0, maturity=dt.date(2030, 1, 1), **FIXED
    )
    more = f'rules = "{rules}"\nmeasures = ["irrbb", "sa"]\ncapital = {{tier1 = 100, tier2 = 50}}'
    found = run_job([loan, funding, trading], past=FLAT, more=more).summary()["bank"]["irrbb"]

    def loss(shift):
        return 1000 * math.exp(-0.04 * years) * -math.expm1(-shift * years)

    fading = math.exp(-years / 4)
    assert found["earnings"]["up"] == pytest.approx(-1000 * 0.02 * 11.5 / 12)
    assert found["ladder"]["weighted"] == pytest.approx(61.4 - 0.8)
    assert found["economic_value"] == pytest.approx(
        {
            "up": -loss(0.02),
            "down": -loss(-0.02),
            "loss": loss(0.02),
            "share_of_capital": loss(0.02) / 150,
            "outlier": True,
        }
    )
    shifts = {
        "parallel_up": 0.02,
        "short_up": 0.03 * fading,
        "steepener": -0.0195 * fading + 0.02025 * (1 - fading),
    }
    assert {name: found["shapes"][name] for name in shifts} == pytest.approx(
        {name: loss(x) for name, x in shifts.items()}
    )
    assert found["shapes"]["parallel_down"] == 0


def test_prepayment_slows_when_rates_rise(run_job):
    loan = trade(
        "loan", quantity=1000.0, rate=0.05, maturity=dt.date(2026, 1, 31), prepayment=0.1, **FIXED
    )
    run = run_job([loan], past=FLAT, more=IRRBB)

    def worth(rate, speed):
        left = 1000 * (1 - speed) ** (366 / 365)
        return (1050 - left) * math.exp(-rate * 366 / 365) + 1.05 * left * math.exp(
            -rate * 731 / 365
        )

    found = run.summary()["bank"]
    assert found["pv"] == pytest.approx(worth(0.04, 0.1))
    assert found["irrbb"]["economic_value"]["up"] == pytest.approx(worth(0.06, 0.1) - found["pv"])
    assert found["irrbb"]["shapes"]["parallel_up"] == pytest.approx(found["pv"] - worth(0.06, 0.08))


def test_core_deposits_run_off_evenly_and_small_currencies_share_a_ladder(run_job):
    core = trade("deposit", quantity=-1200.0, core_share=0.5, core_years=2.0)
    run = run_job(
        [core, trade("deposit", trade_id="P", currency="PLN", quantity=-40.0)], more=IRRBB
    )
    gaps = run.tables["repricing_ladder"].filter(pl.col("gap") != 0)
    assert gaps["currency"].to_list() == ["USD"] * 5 + ["others"]
    assert gaps["gap"].to_list() == pytest.approx([-625, -50, -75, -150, -300, -10])


def test_percentile_shocks(run_job):
    path = 0.04 + np.cumsum(np.random.default_rng(1).normal(0, 5e-4, 1440))
    past = pl.DataFrame({"date": np.busday_offset(AS_OF, np.arange(-1439, 1)), "IR/USD/1Y": path})
    loan = trade("loan", quantity=1000.0, rate=0.0, maturity=AS_OF + dt.timedelta(730), **FIXED)
    found = run_job([loan], past=past, more=IRRBB + "banking_book.percentile = true").summary()[
        "bank"
    ]["irrbb"]
    up = np.percentile(path[240:] - path[:-240], 99)
    assert found["economic_value"]["loss"] == pytest.approx(
        1000 * math.exp(-2 * path[-1]) * -math.expm1(-2 * up)
    )


@pytest.mark.parametrize(
    ("terms", "column"),
    [({"core_years": 5.5}, "core_years"), ({"depositor": "wholesale"}, "core_share")],
)
def test_limits_on_core_deposits(problems, terms, column):
    assert problems([trade("deposit", **{"core_share": 0.6, "core_years": 5.0} | terms)])[0][
        1:3
    ] == (2, column)


def test_the_irb_formula_gives_the_weights_that_basel_ii_prints():
    loans = RULES.banking_equity.irb.model_copy(update={"lgd": 0.45, "maturity": 2.5})
    assert 12.5 * irb_capital(np.array([0.0003, 0.01, 0.2]), loans) == pytest.approx(
        [0.1444, 0.9232, 2.3823], abs=5e-5
    )


@pytest.fixture
def equity_rwa(run_job, tmp_path):
    def run(trades, method, row="BIG,yes,0.0003,no,no", **options):
        (tmp_path / "equities.csv").write_text(f"name,listed,pd,strategic,has_loans\n{row}")
        more = (
            'measures = ["credit"]\nequities = "../equities.csv"\nbanking_book ='
            f' {{equity_method = "{method}", equity_years = 1}}'
        )
        return run_job([one | BANKING for one in trades], more=more, **options).summary()["bank"][
            "credit_rwa"
        ]["equity"]

    return run


@pytest.mark.parametrize(
    ("method", "row", "weight"),
    [
        ("standardised", "BIG,yes,,,", 1),
        ("simple", "BIG,yes,,,", 3 * 1.06),
        ("simple", "BIG,no,,,", 4 * 1.06),
        ("pd_lgd", "BIG,yes,0.0003,yes,yes", 1.06),
        ("pd_lgd", "BIG,no,0.0003,no,no", 3 * 1.06),
        ("pd_lgd", "BIG,yes,0.6,no,no", 12.5),
        # At 1%: 92.32% for 45% LGD and 2.5 years, b = 0.13749; and expected loss.
        (
            "pd_lgd",
            "BIG,yes,0.01,no,no",
            1.06 * (1.5 * 2 * 0.9232 * (1 + 2.5 * 0.13749) + 12.5 * 0.009),
        ),
    ],
)
def test_weights_floors_and_cap(equity_rwa, method, row, weight):
    assert equity_rwa([trade()], method, row)["rwa"] == pytest.approx(12_000 * weight, rel=1e-4)


@pytest.mark.parametrize(
    ("hedges", "maturity", "exposure"),
    [("T1", "2025-01-31", 7000), ("T1", "2025-01-30", 17_000), (None, "2025-01-31", 17_000)],
)
def test_a_short_counts_as_a_long_unless_it_is_a_lasting_hedge(
    equity_rwa, hedges, maturity, exposure
):
    short = trade(
        "equity_future",
        trade_id="F",
        underlying="BIG",
        quantity=-50.0,
        strike=100.0,
        maturity=maturity,
        hedges=hedges,
    )
    assert equity_rwa([trade(), short], "simple")["exposure"] == pytest.approx(exposure)


@pytest.mark.parametrize(
    ("as_of", "acquired", "weight"),
    [
        ("2014-06-30", "2004-09-30", 1),
        ("2014-06-30", "2004-10-01", 3.18),
        ("2014-07-01", "2004-09-30", 3.18),
    ],
)
def test_grandfathering(equity_rwa, as_of, acquired, weight):
    past = pl.DataFrame({"date": [as_of], "EQ/BIG": 120.0})
    assert equity_rwa([trade(acquired=acquired)], "simple", past=past, as_of=as_of)[
        "rwa"
    ] == pytest.approx(12_000 * weight)


@pytest.mark.parametrize("size", [0.002, 0.03])
def test_the_internal_model_and_its_floor(equity_rwa, size):
    path = np.exp(np.cumsum(np.random.default_rng(2).normal(0, size, 310)))
    past = pl.DataFrame(
        {"date": np.busday_offset(AS_OF, np.arange(-309, 1)), "EQ/BIG": 120 * path / path[-1]}
    )
    weight = 12.5 * (1 - np.sort(path[60:] / path[:-60])[2])
    assert (weight > 2) == (size > 0.01)
    assert equity_rwa([trade()], "internal_model", past=past)["rwa_unscaled"] == pytest.approx(
        12_000 * max(weight, 2)
    )


@pytest.mark.parametrize("desks", ["AAA", "ABC"])
def test_counterparty_exposure_by_both_methods(run_job, tmp_path, monkeypatch, desks):
    """A netting set is one, whichever desks and tasks its trades fall to."""
    monkeypatch.setattr(owners, "TRADES_A_TASK", 1)
    (tmp_path / "parties.csv").write_text(
        "counterparty,risk_weight,netting_set,collateral\nX,0.2,ISDA,100"
    )
    terms = {
        "underlying": "SMALL",
        "currency": "EUR",
        "listed": "no",
        "counterparty": "X",
        "netting_set": "ISDA",
    }
    due = [AS_OF + dt.timedelta(days) for days in (365, 730)]
    trades = [
        trade("equity_future", quantity=1000.0, strike=13.0, maturity=due[0], **terms),
        trade(
            "equity_future", trade_id="S", quantity=-400.0, strike=14.0, maturity=due[1], **terms
        ),
        trade("equity_future", trade_id="L", underlying="BIG", strike=100.0, maturity=due[1]),
    ]
    trades = [own | {"desk": desk} for own, desk in zip(trades, desks, strict=True)]
    gain, loss = 1080 * (14 * math.exp(0.04) - 13), 432 * (14 * math.exp(0.08) - 14)
    long, short, net = 1080 * 14, 432 * 14, gain - loss
    wanted = {
        "current_exposure": net - 100 + (0.06 * long + 0.08 * short) * (0.4 + 0.6 * net / gain),
        "standardised": 1.4
        * max(
            net - 100,
            0.07 * (long - short)
            + 0.025 * net
            + 0.002 * (long * (11 + 30 / 31) / 12 + short * (23 + 30 / 31) / 12),
        ),
    }
    for method, exposure in wanted.items():
        more = (
            'measures = ["credit"]\ncounterparties ='
            f' "../parties.csv"\nbanking_book.counterparty_method = "{method}"'
        )
        found = run_job(trades, past=FLAT, more=more).summary()["bank"]["credit_rwa"]
        assert (found["counterparties"]["exposure"], found["total"]) == pytest.approx(
            (exposure, 0.2 * exposure)
        )


@pytest.mark.parametrize("rules", ["basel-2019", "basel-1996"])
def test_only_fx_and_commodity_risk_of_the_banking_book_is_charged(run_job, rules):
    share = trade(underlying="SMALL", currency="EUR")
    oil = trade("commodity", trade_id="O", underlying="OIL")
    structural = trade("cash", trade_id="J", currency="JPY", quantity=1e9, structural="yes")
    found = run_job(
        [one | BANKING for one in (share, oil, structural)], more=f'rules = "{rules}"'
    ).summary()["bank"]
    like = run_job(
        [trade("cash", currency="EUR", quantity=1400.0), oil], more=f'rules = "{rules}"'
    ).summary()["bank"]
    assert (found["sa"]["total"], found["imcc"]) == pytest.approx(
        (like["sa"]["total"], like["imcc"])
    )


def test_positions_against_the_lists_and_a_transfer(run_job, tmp_path):
    rows = ["2023-06-01,500,380,", "2023-07-01,380,400,", "2022-01-01,90,10,2024-01-31"]
    (tmp_path / "moves.csv").write_text(
        "\n".join(["date,capital_before,capital_after,ends", *rows])
    )
    trades = {
        "fine": {},
        "unlisted": {"boundary": "unlisted_equity"},
        "listed": BANKING,
        "approved": BANKING | {"boundary_approved": "yes"},
        "resale": BANKING | {"boundary": "resale", "boundary_approved": "yes"},
        "short": BANKING
        | {"underlying": "SMALL", "currency": "EUR", "quantity": -1.0, "boundary_approved": "yes"},
    }
    run = run_job(
        [trade(trade_id=name, **own) for name, own in trades.items()],
        more='rules = "basel-1996"\ntransfers = "../moves.csv"',
    )
    assert run.tables["boundary"]["trade_id"].to_list() == ["unlisted", "listed", "resale", "short"]
    bank = run.summary()["bank"]
    assert (bank["transfer_add_on"], bank["capital"]) == pytest.approx(
        (120, 0.16 * 24_000 + 0.08 * 14 * 1.08 + 120)
    )


@pytest.mark.parametrize(
    ("quantity", "maturity", "add_on"),
    [(1e6, "2026-01-31", 100_000), (-1e6, "2026-01-31", 2 * 30_000), (-1e6, "2034-01-31", 100_000)],
)
def test_a_protection_sellers_add_on_is_at_most_the_unpaid_premiums(
    run_job, tmp_path, quantity, maturity, add_on
):
    (tmp_path / "parties.csv").write_text("counterparty,risk_weight\nX,1\n")
    swap = sample.bond(
        type="cds", rate=0.03, quantity=quantity, maturity=maturity, counterparty="X"
    )
    run = run_job([swap], more='counterparties = "../parties.csv"\nmeasures = ["credit"]')
    assert run.tables["counterparty_exposure"]["add_on"].item() == pytest.approx(add_on)


def test_the_banking_book_is_one_across_desks_and_tasks(run_job, monkeypatch):
    monkeypatch.setattr(owners, "TRADES_A_TASK", 1)
    approved = BANKING | {"boundary_approved": "yes"}
    small = approved | {"underlying": "SMALL", "currency": "EUR"}
    trades = [
        trade(trade_id="covered", desk="C", quantity=-60.0, **approved),
        trade(trade_id="cover", desk="A", **approved),
        trade(trade_id="short", desk="D", quantity=-2.0, **small),
        trade(trade_id="too little", desk="A", quantity=1.0, **small),
        trade(trade_id="unlisted", desk="B", boundary="unlisted_equity"),
        trade("deposit", trade_id="funding", desk="E", quantity=-1000.0),
        trade("deposit", trade_id="more funding", desk="F", quantity=-500.0),
    ]
    run = run_job(trades, past=FLAT, more=IRRBB)
    assert run.tables["boundary"]["trade_id"].to_list() == ["short", "unlisted"]
    earnings = run.summary()["bank"]["irrbb"]["earnings"]["up"]
    assert earnings == pytest.approx(-1500 * 0.02 * 11.5 / 12)


def test_one_desks_loans_do_not_hide_anothers_deposits(run_job, monkeypatch):
    """The yen are a tenth of each side, though they net to nothing; the euros, under 5%."""
    monkeypatch.setattr(owners, "TRADES_A_TASK", 1)
    yen = 100 * sample.levels()["FX/USDJPY"][-1]
    amounts = [("A", "USD", 890.0), ("B", "USD", -900.0), ("C", "JPY", yen), ("D", "JPY", -yen)]
    trades = [
        trade("deposit", trade_id=desk, desk=desk, currency=currency, quantity=amount)
        for desk, currency, amount in [*amounts, ("E", "EUR", 10 / 1.08)]
    ]
    run = run_job(trades, past=FLAT, more=IRRBB)
    assert run.summary()["bank"]["irrbb"]["material_currencies"] == ["JPY", "USD"]
    first = run.tables["repricing_ladder"].unique("currency", keep="first").sort("currency")
    assert first["currency"].to_list() == ["JPY", "USD", "others"]
    np.testing.assert_allclose(first["long", "short"], [[100, 100], [890, 900], [10, 0]])


def test_every_desks_unknown_counterparties_are_refused_at_once(problems, tmp_path, monkeypatch):
    monkeypatch.setattr(owners, "TRADES_A_TASK", 1)
    (tmp_path / "parties.csv").write_text("counterparty,risk_weight\nX,1\n")
    swaps = [
        sample.bond(type="cds", trade_id=desk, desk=desk, counterparty=party)
        for desk, party in zip("CBA", ("Y", "X", None), strict=True)
    ]
    found = problems([*swaps, trade()], more=f'counterparties = "{tmp_path}/parties.csv"')
    assert sorted(own[:3] for own in found) == [
        ("trades.csv", 2, "counterparty"),
        ("trades.csv", 4, "counterparty"),
    ]
