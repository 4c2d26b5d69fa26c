"""The building blocks on a table of positions, against hand arithmetic."""

import polars as pl
import pytest

import riskgrid


@pytest.fixture
def charge(tmp_path):
    def run(rows, settings="", rules="basel-1996"):
        pl.DataFrame(
            [{"desk": "D"} | row for row in rows], infer_schema_length=None, strict=False
        ).write_csv(tmp_path / "p.csv")
        job = tmp_path / "job.toml"
        job.write_text(
            'as_of = 2024-01-31\ncurrency = "USD"\nrules ='
            f' "{rules}"\npositions = "p.csv"\n{settings}'
        )
        return riskgrid.run(job, store=tmp_path).summary()["bank"]["sa"]

    return run


def bond(value, maturity, coupon=0.05, category="government", **more):
    return {
        "type": "bond",
        "value": value,
        "maturity": maturity,
        "coupon": coupon,
        "issuer_category": category,
    } | more


def share(name, value, market="US", **more):
    return {"type": "equity", "name": name, "value": value, "market": market} | more


def option(quantity, call_put="put", **more):
    terms = {
        "type": "equity",
        "name": "A",
        "price": 10,
        "strike": 11,
        "maturity": "3M",
        "option_value": 1.2,
    }
    return terms | {"quantity": quantity, "call_put": call_put} | more


@pytest.mark.parametrize(
    ("maturity", "coupon", "weight"),
    [
        ("1M", 0.05, 0),
        ("2024-07-31", 0.05, 0.4),
        ("2024-08-01", 0.05, 0.7),
        ("2Y", 0.03, 1.25),
        ("2Y", 0.0299, 1.75),
        ("21Y", 0.05, 6),
        ("21Y", 0, 12.5),
    ],
)
def test_a_band_includes_its_end_and_low_coupons_have_their_own(charge, maturity, coupon, weight):
    assert charge([bond(100, maturity, coupon)])["total"] == pytest.approx(weight)


def test_only_the_identical_issue_offsets(charge):
    rows = [
        bond(1000, "3Y", category="qualifying", name="A"),
        bond(-400, "3Y", category="qualifying", name="A"),
    ]
    rows.append(bond(-200, "3Y", 0.06, "qualifying", name="A"))
    rates = charge(rows)["interest_rate"]
    assert rates["specific"] == pytest.approx(0.016 * (600 + 200))
    assert rates["general"] == pytest.approx(0.0175 * (400 + 0.1 * 200))


def test_the_duration_method_and_its_lower_disallowance(charge):
    rows = [bond(1000, "6Y", duration=5), bond(-500, "5Y", duration=4.5)]  # both at 0.7%
    found = charge(rows, 'standardised.rates = "duration"')
    assert found["total"] == pytest.approx(35 - 15.75 + 0.05 * 15.75)


def test_currencies_never_offset_and_a_minor_one_is_gross(charge):
    rows = [bond(1000, "2M"), bond(-1000, "2M", currency="PLN"), bond(500, "5M", currency="PLN")]
    assert charge(rows)["total"] == pytest.approx(2 + 0.4 * 2)
    assert charge(rows, 'standardised.minor_currencies = ["PLN"]')["total"] == pytest.approx(2 + 4)


def test_equity_by_market_with_an_index(charge):
    rows = [
        share("A", 100),
        share("A", -30),
        share("B", -50),
        share("I", 200, index="yes"),
        share("C", -40, "JP"),
    ]
    equity = charge(rows)["equity"]
    assert (equity["specific"], equity["general"]) == pytest.approx(
        (0.08 * 160 + 0.02 * 200, 0.08 * 260)
    )
    assert charge(rows, "standardised.diversified = true")["equity"]["specific"] == pytest.approx(
        0.04 * 160 + 4
    )


def test_an_arbitrage_of_similar_indices_pays_on_one_side(charge):
    rows = [
        share("I", 300, index="yes", arbitrage="x"),
        share("J", -200, index="yes", arbitrage="x"),
    ]
    assert charge(rows)["total"] == pytest.approx(0.02 * 300 + 0.08 * 100)


def test_commodities_by_the_simplified_approach(charge):
    rows = [{"type": "commodity", "name": "OIL", "value": x} for x in (800, -1000)]
    assert charge(rows, 'standardised.commodities = "simplified"')["total"] == pytest.approx(
        30 + 54
    )


@pytest.mark.parametrize(("tier1", "wanted"), [(5000, 0), (4999, 8)])
def test_the_small_fx_position_and_the_structural_one(charge, tier1, wanted):
    structural = {"regulatory_book": "banking", "structural": "yes"}
    rows = [
        {"type": "fx", "name": "EUR", "value": 100},
        {"type": "fx", "name": "JPY", "value": 1e6} | structural,
    ]
    assert charge(rows, f"standardised.fx_exemption = true\ncapital.tier1 = {tier1}")[
        "total"
    ] == pytest.approx(wanted)


def test_mar40_has_its_own_specific_weights_and_scales(charge):
    rated = [
        ("government", "AA-", 0),
        ("government", "A", 1.6),
        ("government", "B-", 8),
        ("government", None, 8),
    ]
    rated += [("government", "CCC", 12), ("other", "BB-", 8), ("other", "B+", 12)]
    rows = [bond(100, "3Y", category=category, rating=rating) for category, rating, _ in rated]
    rows += [
        share("A", 100),
        {"type": "fx", "name": "XAU", "value": 100},
        {"type": "commodity", "name": "OIL", "value": 100},
    ]
    found = charge(rows, rules="basel-2019-simplified")
    assert found["total"] == pytest.approx(1.3 * (49.6 + 7 * 1.75) + 3.5 * 16 + 1.2 * 8 + 1.9 * 15)


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        ([option(100)], 120),
        ([option(100, option_value=2.0)], 160),
        ([option(100), option(-40)], 72),
        ([option(100, position_id="p"), share("A", 400, "USD", hedges="p")], 0.4 * 60 + 0.6 * 120),
        ([option(100, position_id="p"), share("A", 1500, "USD", hedges="p")], 60 + 0.16 * 500),
        ([option(100, position_id="p"), share("A", -1000, "USD", hedges="p")], 120 + 160),
        ([option(100, position_id="p", maturity="9M"), share("A", 1000, "USD", hedges="p")], 160),
        (
            [
                option(100, position_id="p", maturity="9M", forward=10.5),
                share("A", 1000, "USD", hedges="p"),
            ],
            110,
        ),
    ],
)
def test_bought_options(charge, rows, wanted):
    assert charge(rows, 'standardised.options = "simplified"')["total"] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("rows", "settings", "reason"),
    [
        (
            [option(-100)],
            'standardised.options = "simplified"',
            "row 2, column quantity: this option is written",
        ),
        ([share("A", 1)], "standardised.price_points = 5", "needs at least 7"),
        ([share("A", 1)], "standardised.price_points = 8", "must be odd"),
        ([share("A", 1)], "standardised.band_groups = [4, 3, 2, 2, 2, 2]", "groups of at most 3"),
        ([option(1)], 'standardised.options = "scenario-matrix"', "needs them as trades"),
        ([option(1)], "", "column delta: is empty"),
        ([bond(1, "soon")], "", "column maturity: is not a date"),
        ([bond(1, "1Y", category=None)], "", "column issuer_category: is empty"),
        (
            [share("A", 1)],
            "standardised.covered_bonds = false",
            "has no use for standardised.covered_bonds",
        ),
        ([share("A", 1)], 'measures = ["imcc"]', "basel-1996 has no imcc"),
    ],
)
def test_what_the_rules_forbid_is_refused(charge, rows, settings, reason):
    with pytest.raises(riskgrid.InputError, match=reason):
        charge(rows, settings)
