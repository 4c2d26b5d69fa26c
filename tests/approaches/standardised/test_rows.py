"""The standardised approach from trades."""

import datetime as dt
import json
import math

import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.crif import jtd, row, write_crif
from tests.oracle.sensitivities import Shifts, on_regulatory_pillars, with_prescribed_curves
from tests.sample import trade
from tests.terms import TERMS, random_trades

ONLY = 'measures = ["sa"]\n'
KEY = ("risk_type", "qualifier", "label1", "label2")
BUCKETS = {one["factor"]: one.get("bucket") for one in sample.FACTORS}
BOND = {
    "underlying": "ACME",
    "start": "2023-01-31",
    "maturity": "2027-01-31",
    "rate": 0.05,
    "frequency": "1Y",
    "day_count": "30/360",
}
CALL = {"underlying": "BIG", "maturity": dt.date(2026, 1, 31), "strike": 125.0, "call_put": "call"}


def amounts(run, **where):
    rows = run.standardised.tables["sensitivities"].filter(pl.lit(True), **where)
    return {
        tuple(key): amount for *key, amount in rows.group_by(KEY).agg(pl.col("amount").sum()).rows()
    }


@pytest.mark.parametrize("currency", ["USD", "JPY"])
def test_every_product_against_quantlib(run_job, currency):
    trades = [
        one | {"desk": one["trade_id"]} for one in random_trades(TERMS, 3, seed=ord(currency[0]))
    ]
    run = run_job(trades, currency=currency, more=ONLY)
    today = {name: path[-1] for name, path in sample.levels().items()}
    levels = on_regulatory_pillars(sample.AS_OF, with_prescribed_curves(today))
    for one in trades:
        wanted = Shifts(one, sample.AS_OF, currency, levels, sample.fixings(), BUCKETS).rows()
        found = {}
        for (risk_type, name, label1, label2), amount in amounts(run, desk=one["desk"]).items():
            is_credit_jump = risk_type == "DRC_NS" and label2 != "EQUITY"
            if not (is_credit_jump or risk_type.startswith("RRAO")):
                found[risk_type, name, label1, label2.removesuffix("CROSS")] = amount
        notional = (
            abs(one["quantity"])
            * sample.SPOTS.get(one.get("underlying"), 1)
            * (160 if currency == "JPY" else 1)
        )
        for key in {*wanted, *found}:
            assert found.get(key, 0) == pytest.approx(wanted.get(key, 0), abs=2e-8 * notional), (
                key,
                one,
            )


def test_many_trades_on_a_desk_add_up(run_job):
    trades = random_trades(TERMS, 6, desks="A")
    together = amounts(run_job(trades, more=ONLY))
    apart = amounts(run_job([one | {"desk": one["trade_id"]} for one in trades], more=ONLY))
    for key in {*together, *apart}:
        assert together.get(key, 0) == pytest.approx(apart.get(key, 0), rel=1e-9, abs=1e-3), key


def test_curvature_of_the_reference_book(reference_book, tmp_path, scheduler):
    found = amounts(riskgrid.run(reference_book / "job.toml", store=tmp_path, scheduler=scheduler))
    for name, figures in json.loads((reference_book / "expected-options.json").read_text()).items():
        risk_type = "EQ_CURV" if name == "SPX" else "COMM_CURV"
        for way, wanted in figures["curvature"].items():
            assert found[risk_type, name, way.upper(), ""] == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("currency", ["USD", "PLN"])
def test_the_export_reads_back_to_the_same_capital(run_job, tmp_path, currency):
    trades = [
        one | {"seniority": "covered"} if "0" in one["trade_id"] else one
        for one in random_trades(TERMS, 6)
    ]
    run = run_job(
        trades, currency=currency, more=f"{ONLY}[standardised]\nfx_curvature_divisor = true"
    )
    run.standardised.crif().write_csv(tmp_path / "out.csv")
    again = riskgrid.standardised(
        tmp_path / "out.csv", as_of=sample.AS_OF, currency=currency, fx_curvature_divisor=True
    )
    first, second = run.standardised.tables["totals"], again.tables["totals"]
    assert first["drc", "rrao"].sum().min_horizontal().item() > 0
    for name in ("low", "medium", "high", "drc", "rrao", "total"):
        assert second[name].to_list() == pytest.approx(first[name].to_list(), rel=1e-13)
    assert run.summary()["bank"]["sa"]["total"] == first["total"][0]


def test_only_a_pair_without_the_reporting_currency_is_a_cross(run_job):
    pairs = {"EURUSD": ("USD", 1.1), "EURJPY": ("JPY", 160.0)}
    trades = [
        trade("fx_option", **CALL | {"underlying": p, "strike": k}, currency=c, trade_id=p, desk=p)
        for p, (c, k) in pairs.items()
    ]
    for currency, cross in (("USD", "EURJPY"), ("JPY", "EURUSD")):
        rows = run_job(trades, currency=currency, more=ONLY).standardised.tables["sensitivities"]
        assert set(rows.filter(label2="CROSS")["desk"]) == {cross}


def test_credit_jump_to_default(run_job):
    future = BOND | {
        "maturity": "2024-06-28",
        "bond_maturity": "2030-01-31",
        "strike": 110,
        "conversion_factor": 0.8,
    }
    trades = {
        "senior": trade("bond", **BOND),
        "junior": trade("bond", **BOND, seniority="non_senior", quantity=-100, currency="EUR"),
        "halved": trade("bond", **BOND, amortisation="2024-01-31=0.5"),
        "below recovery": trade("bond", **BOND | {"rate": 0, "maturity": "2074-01-31"}),
        "bought": trade("cds", **BOND, index_factor=0.9),
        "future": trade("bond_future", **future),
    }
    run = run_job(
        [one | {"trade_id": desk, "desk": desk} for desk, one in trades.items()], more=ONLY
    )
    pv = dict(run.trades["trade_id", "pv"].rows())
    rows = run.standardised.tables["sensitivities"].filter(risk_type="DRC_NS")
    assert dict(rows["desk", "amount"].rows()) == pytest.approx(
        {
            "senior": pv["senior"] - 25,
            "junior": pv["junior"],
            "halved": pv["halved"] - 12.5,
            "below recovery": 0,
            "bought": pv["bought"] - 0.75 * 90,
            "future": pv["future"] + 110 - 0.25 * 125,
        }
    )
    assert rows.filter(desk="future")["end_date"].item() == dt.date(2024, 6, 28)


def test_a_share_offsets_its_issuers_bond(run_job):
    factors = [
        {"factor": "EQ/BIG", "bucket": "8", "rating": "BB+", "obligor": "ACME"},
        {"factor": "CS/ACME", "bucket": "12", "rating": "Ba1"},
    ]
    trades = [trade("bond", **BOND, quantity=50_000), trade(trade_id="short", quantity=-100)]
    for maturity, share in (("1Y", 1), ("3M", 0.25)):
        run = run_job(
            trades, factors=factors, more=f'{ONLY}[standardised]\nequity_maturity = "{maturity}"'
        )
        wanted = 0.15 * (run.trades["pv"][0] - 12_500 - share * 12_000)
        assert run.summary()["bank"]["sa"]["drc"] == pytest.approx(wanted)


def test_residual_risk_and_its_exemptions(run_job):
    barrier = CALL | {"barrier": 80, "barrier_type": "down_out"}
    cases = {
        "barrier": (trade("barrier_option", **barrier, quantity=-100), 12),
        "on a pair": (
            trade(
                "barrier_option", **barrier | {"underlying": "EURJPY"}, currency="JPY", quantity=1e6
            ),
            1080,
        ),
        "digital": (trade("digital_option", **CALL, payout=50), 5),
        "american": (trade("american_option", **CALL), 0),
        "listed": (trade("barrier_option", **barrier, listed="yes"), 0),
        "matched": (trade("barrier_option", **barrier, back_to_back="yes"), 0),
        "listed exotic": (trade(residual_risk="exotic", listed="yes"), 120),
        "own notional": (
            trade("cash", currency="EUR", residual_risk="other", residual_notional=5000),
            5.4,
        ),
    }
    desks = run_job(
        [one | {"trade_id": name, "desk": name} for name, (one, _) in cases.items()], more=ONLY
    ).summary()["desks"]
    assert {name: desks[name]["sa"]["rrao"] for name in cases} == pytest.approx(
        {n: x for n, (_, x) in cases.items()}
    )


def index_job(tmp_path, weights, more="", index="EQ/BIG", market_cap=3e9):
    names = [f"{index[:3]}N{i}" for i in range(len(weights))]
    table = {"index": index, "constituent": names, "weight": weights, "market_cap": market_cap}
    pl.DataFrame(table).write_csv(tmp_path / "members.csv")
    members = [
        {"factor": name, "bucket": "5" if i or index[:2] == "CS" else "9", "rating": "A"}
        for i, name in enumerate(names)
    ]
    return {
        "factors": sample.FACTORS + members,
        "more": f'{ONLY}constituents = "{tmp_path}/members.csv"\n{more}',
    }


def test_an_index_option_is_looked_through(run_job, tmp_path):
    option = trade("equity_option", **CALL)
    found = amounts(run_job([option], **index_job(tmp_path, [0.2, 0.8])))
    shifts = Shifts(
        option, sample.AS_OF, "USD", {f: x[-1] for f, x in sample.levels().items()}, [], BUCKETS
    )
    for name, share, size in (("N0", 0.2, 0.7), ("N1", 0.8, 0.3)):
        delta = shifts.gain({"EQ/BIG": 1.2 * share}) / 0.01  # that one name rises by 1%
        assert found["EQ_DELTA", name, "", "SPOT"] == pytest.approx(delta)
        assert found["DRC_NS", name, "", "EQUITY"] == pytest.approx(
            -shifts.gain({"EQ/BIG": -120 * share})
        )
        for way, move in (("UP", size), ("DOWN", -size)):
            assert found["EQ_CURV", name, way, ""] == pytest.approx(
                move * delta - shifts.gain({"EQ/BIG": 120 * share * move})
            )
    assert {risk_type for risk_type, name, _, _ in found if name == "BIG"} == {"EQ_VEGA"}


def test_a_credit_index_is_shared_among_its_names(run_job, tmp_path):
    swap = trade("cds", **BOND)
    whole = amounts(run_job([swap], more=ONLY))
    parts = amounts(run_job([swap], **index_job(tmp_path, [0.25, 0.75], index="CS/ACME")))
    for (risk_type, name, *labels), amount in whole.items():
        assert parts[risk_type, name.replace("ACME", "N0"), *labels] == pytest.approx(
            amount / (4 if name == "ACME" else 1)
        )


def test_an_index_kept_whole_is_still_looked_through_for_default(run_job, tmp_path):
    run = run_job(
        [trade()], **index_job(tmp_path, [0.05] * 20, '[standardised]\nkeep_whole = ["EQ/BIG"]')
    )
    assert amounts(run, risk_type="EQ_DELTA") == {
        ("EQ_DELTA", "BIG", "", "SPOT"): pytest.approx(12_000)
    }
    assert list(amounts(run, risk_type="DRC_NS").values()) == pytest.approx([600] * 20)
    assert run.summary()["indices"] == {"EQ/BIG": {"may_stay_whole": True, "reasons": []}}


@pytest.mark.parametrize(
    ("weights", "market_cap", "reason"),
    [
        ([1 / 19] * 19, 3e9, "fewer than 20"),
        ([0.26, *[0.74 / 19] * 19], 3e9, "over 25%"),
        ([0.2] * 3 + [0.4 / 27] * 27, 3e9, "weigh 60% or more"),
        ([0.05] * 20, 1.9e9, "market_cap"),
        ([0.06] * 20, 3e9, "add up to 1.2"),
    ],
)
def test_an_index_that_cannot_stay_whole(problems, tmp_path, weights, market_cap, reason):
    job = index_job(
        tmp_path, weights, '[standardised]\nkeep_whole = ["EQ/BIG"]', market_cap=market_cap
    )
    ((*_, message),) = problems([trade()], **job)
    assert reason in message


def test_crif_rows_mix_with_trades(run_job, tmp_path):
    rows = [
        row("EQ_DELTA", "BIG", 8, "", "SPOT", -10_000 / 1.08, AmountCurrency="EUR"),
        row("CSR_SNC_DELTA", "RMBS", 25, "5", "BOND", 1000, **{"Portfolio ID": "Securitised"}),
    ]
    summary = run_job([trade()], more=f'crif = "{write_crif(tmp_path / "c.csv", rows)}"').summary()
    assert summary["bank"]["sa"]["sbm"]["medium"] == pytest.approx(0.5 * 2000 + 35)
    elsewhere = summary["desks"]["Securitised"]
    assert (elsewhere["pv"], elsewhere["imcc"], elsewhere["sa"]["total"]) == (
        None,
        None,
        pytest.approx(35),
    )
    assert "no trades" in elsewhere["reasons"]["imcc"]


@pytest.mark.parametrize(
    "bad", [row("EQ_DELTA", "BIG", 5, "", "", 1), jtd("BIG", 1, "UNRATED", bucket="Sovereign")]
)
def test_crif_rows_must_agree_with_the_factors_table(problems, tmp_path, bad):
    ((*where, message),) = problems(
        [trade()], more=f'crif = "{write_crif(tmp_path / "c.csv", [bad])}"'
    )
    assert where == ["c.csv", 2, "bucket"]
    assert "in the factors table" in message


def test_an_unknown_rating_is_refused(problems):
    found = problems([trade()], factors=[{"factor": "EQ/BIG", "bucket": "8", "rating": "good"}])
    assert [where[:3] for where in found] == [("factors.csv", 2, "rating")]


def test_one_day_of_history_is_enough_and_an_overlay_applies(run_job, tmp_path):
    (tmp_path / "own.toml").write_text("[sa.equity.risk_weight]\n8 = 0.25")
    past, trades = sample.history().tail(1), [trade("equity_option", **CALL)]
    usual = run_job(trades, past=past, more=ONLY)
    own = run_job(trades, past=past, more=f'{ONLY}overlay = "{tmp_path}/own.toml"')
    shifts = [
        run.standardised.crif().filter(RiskType="EQ_CURV")["Label1"].to_list()
        for run in (usual, own)
    ]
    assert shifts == [["-0.5", "0.5"], ["-0.25", "0.25"]]
    assert not math.isclose(*(amounts(run)["EQ_CURV", "BIG", "UP", ""] for run in (usual, own)))
