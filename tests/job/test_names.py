"""Which name, bucket and rating the standardised approach gives a position."""

import math

import polars as pl
import pytest

import riskgrid
from tests import sample
from tests.crif import row, write_crif
from tests.sample import bond, trade

ONLY = 'measures = ["sa"]\n'
YEAR = {"maturity": "2025-01-31", "call_put": "call"}
PAST = sample.history().with_columns(
    pl.col("^CS/ACME.*$").name.replace("ACME", "SUB"),
    pl.col("CM/OIL/0D").alias("FX/XAUUSD"),
    pl.col("CM/OIL/0D").alias("FX/XAGUSD"),
    pl.col("CM/OIL/0D").alias("CM/GOLD/0D"),
    pl.col("CM/OIL/0D").alias("CM/SILVER/0D"),
    *(
        pl.col("CMVOL/CORN/3M").alias(f"{name}/3M")
        for name in ("FXVOL/XAUUSD", "FXVOL/XAGUSD", "CMVOL/GOLD", "CMVOL/SILVER")
    ),
    *(pl.col("IR/USD/1Y").alias(f"IR/{code}/1Y") for code in ("XAU", "XAG")),
)
METALS = [{"factor": f"CM/{name}", "bucket": "7", "currency": "USD"} for name in ("GOLD", "SILVER")]


def curve(name, bucket, rating=None, **more):
    return {"factor": name, "bucket": bucket, "rating": rating, "obligor": "ACME", **more}


def weights(run, risk_type):
    rows = run.tables["weighted"].filter(pl.col("desk").is_null(), risk_type=risk_type)
    return set(rows["qualifier", "bucket", "risk_weight"].rows())


def test_a_bond_and_the_short_of_its_obligors_other_curve_net(run_job):
    factors = [curve("CS/ACME", "4", "A"), curve("CS/SUB", "4", "A")]
    trades = [bond(), bond(trade_id="T2", underlying="SUB", quantity=-1e6)]
    assert run_job(trades, past=PAST, factors=factors, more=ONLY).summary()["bank"]["sa"][
        "total"
    ] == pytest.approx(0, abs=1e-3)


def test_crif_rows_under_a_curves_name_join_its_obligor(run_job, tmp_path):
    write_crif(tmp_path / "crif.csv", [row("CSR_NS_DELTA", "SUB", 4, "5", "BOND", 1.0)])
    run = run_job(
        [bond(underlying="SUB")],
        past=PAST,
        factors=[curve("CS/SUB", "4", "A")],
        more=ONLY + 'crif = "../crif.csv"',
    )
    assert weights(run, "CSR_NS_DELTA") == {("ACME", "4", 0.03)}


@pytest.mark.parametrize(
    ("share", "other", "weight", "warns"),
    [
        (None, "A", 0.03, False),
        ("NR", None, 0.03, False),
        ("A", "BB", 0.15, True),
        ("B", "A", 0.3, True),
    ],
)
def test_an_obligor_has_one_rating_and_its_positions_offset(run_job, share, other, weight, warns):
    """The curve SUB is not held, and counts all the same."""
    factors = [curve("CS/ACME", "4", "A"), curve("EQ/BIG", "5", share), curve("CS/SUB", "4", other)]
    run = run_job([bond(), trade(trade_id="T2", quantity=-1000.0)], factors=factors, more=ONLY)
    found = run.summary()
    assert found["bank"]["sa"]["drc"] == pytest.approx(
        weight * (run.trades["pv"][0] - 0.25e6 - 120_000)
    )
    assert any("takes the worst: ACME" in text for text in found["warnings"]) is warns


def test_a_covered_bond_keeps_its_own_rating_for_spread_risk_alone(run_job):
    factors = [curve("CS/ACME", "3", "BBB"), curve("CS/SUB", "8", "AAA")]
    run = run_job([bond(underlying="SUB")], past=PAST, factors=factors, more=ONLY)
    assert weights(run, "CSR_NS_DELTA") == {("ACME", "8", 0.015)}
    assert run.summary()["bank"]["sa"]["drc"] == pytest.approx(
        0.06 * (run.trades["pv"][0] - 0.75e6)
    )


def test_an_obligor_in_two_buckets_is_said_and_its_crif_reads_back(run_job):
    factors = [curve("CS/ACME", "3", "BBB"), curve("CS/SUB", "11", "BB")]
    run = run_job(
        [bond(), bond(trade_id="T2", underlying="SUB")], past=PAST, factors=factors, more=ONLY
    )
    found = run.summary()
    assert any("has one bucket" in text for text in found["warnings"])
    again = riskgrid.standardised(
        run.standardised.crif(), as_of=sample.AS_OF, currency="USD"
    ).summary()
    assert again["bank"]["sa"]["total"] == pytest.approx(found["bank"]["sa"]["total"])


@pytest.mark.parametrize(
    ("index", "given", "buckets", "wanted"),
    [
        ("EQ/BIG", "12", {"8": 16, "5": 4}, "8"),
        ("EQ/BIG", "12", {"8": 15, "1": 5}, "12"),  # 75% is not over 75%, and is at least 75%
        ("EQ/BIG", "12", {"8": 14, "1": 6}, "13"),
        ("EQ/BIG", "13", {"8": 10, "5": 10}, "13"),  # the heavier may be chosen
        ("CS/ACME", "17", {"3": 20}, "3"),
        ("CS/ACME", "17", {"3": 10, "11": 10}, "18"),
    ],
)
def test_an_index_kept_whole_goes_by_its_constituents(
    run_job, tmp_path, index, given, buckets, wanted
):
    each = [bucket for bucket, count in buckets.items() for _ in range(count)]
    names = [f"{index[:3]}N{place}" for place in range(20)]
    members = {"index": index, "constituent": names, "weight": 0.05, "market_cap": 1e10}
    pl.DataFrame(members).write_csv(tmp_path / "members.csv")
    factors = [
        {"factor": n, "bucket": b, "rating": "BB" if b == "11" else "A"}
        for n, b in zip([index, *names], [given, *each], strict=True)
    ]
    more = f'{ONLY}constituents = "../members.csv"\nstandardised.keep_whole = ["{index}"]'
    is_equity = index.startswith("EQ")
    run = run_job([trade() if is_equity else bond()], factors=factors, more=more)
    assert {
        bucket for _, bucket, _ in weights(run, "EQ_DELTA" if is_equity else "CSR_NS_DELTA")
    } == {wanted}
    assert any("MAR21.33" in text for text in run.summary()["warnings"]) is (wanted != given)


@pytest.mark.parametrize("rules", ["basel-2019", "basel-2019-simplified", "basel-1996"])
@pytest.mark.parametrize(("code", "name"), [("XAU", "GOLD"), ("XAG", "SILVER")])
def test_a_metal_is_the_same_as_a_currency_and_as_a_commodity(run_job, rules, code, name):
    option = trade("commodity_option", underlying=name, strike=78.0, quantity=-100.0, **YEAR)
    held, cash = trade("commodity", underlying=name), trade("cash", currency=code)
    desks = {
        "commodity": [held],
        "currency": [cash],
        "hedged": [held, cash | {"quantity": -100.0}],
        "against euros": [cash, trade("cash", currency="EUR", quantity=-7800 / 1.08)],
        "option": [option],
        "fx option": [option | {"type": "fx_option", "underlying": f"{code}USD"}],
    }
    trades = [
        own | {"desk": desk, "trade_id": f"{desk}{i}"}
        for desk, some in desks.items()
        for i, own in enumerate(some)
    ]
    run = run_job(trades, past=PAST, factors=METALS, more=f'rules = "{rules}"')
    found = run.summary()["desks"]
    total = {desk: own["sa"]["total"] for desk, own in found.items()}
    scale = {"basel-1996": (1, 1), "basel-2019-simplified": (1.2, 1.9)}.get(rules)
    metal = 0.2 if not scale else 0.08 * scale[0] if name == "GOLD" else 0.15 * scale[1]
    euros = 0.08 * scale[0] if scale else 0.15 / math.sqrt(2)
    assert [total[desk] for desk in list(desks)[:2]] == pytest.approx([7800 * metal] * 2)
    assert total["against euros"] == pytest.approx(7800 * (metal + euros))
    assert total["hedged"] == pytest.approx(0, abs=1e-6)
    if scale:
        category = "fx" if name == "GOLD" else "commodity"
        for part in ("gamma", "vega"):
            assert found["fx option"]["sa"][category][part] == pytest.approx(
                found["option"]["sa"][category][part], rel=1e-3
            )
    else:
        assert found["currency"]["imcc_by_class"] == pytest.approx(
            found["commodity"]["imcc_by_class"]
        )
        ours, wanted = (
            dict(
                run.tables["sensitivities"]
                .filter(pl.col("risk_type").str.starts_with("COMM"), desk=desk)
                .group_by("risk_type")
                .agg(pl.col("amount").sum())
                .rows()
            )
            for desk in ("fx option", "option")
        )
        assert ours == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(
    ("terms", "notional"), [({"knocked": "yes"}, 0), ({"barrier": 125.0}, 0), ({}, 12_000)]
)
def test_a_knocked_out_option_is_gone(run_job, terms, notional):
    option = trade(
        "barrier_option",
        underlying="BIG",
        strike=120,
        barrier=90.0,
        barrier_type="down_out",
        **YEAR,
    )
    found = run_job([option | terms], more=ONLY).summary()
    assert found["bank"]["sa"]["rrao"] == pytest.approx(0.001 * notional)


def test_a_barrier_without_a_price_is_not_taken_to_be_knocked(problems):
    option = trade(
        "barrier_option",
        underlying="NONE",
        strike=120,
        barrier=90.0,
        barrier_type="down_out",
        **YEAR,
    )
    assert any("needs EQ/NONE" in message for *_, message in problems([option]))
