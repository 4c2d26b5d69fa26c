import math
import random

import polars as pl
import pytest

import riskgrid
from tests.crif import capital, row
from tests.oracle import standardised as dense

FIVE = ["0.5", "1", "3", "5", "10"]
LABELS = {
    "GIRR_DELTA": (["0.25", "1", "2", "10", "30", "INFL", "XCCY"], ["OIS", "TERM", "REPO RATE"]),
    "GIRR_VEGA": (FIVE, [*FIVE, "INFL", "XCCY"]),
    "EQ_DELTA": ([""], ["SPOT", "REPO"]),
    "COMM_DELTA": (["0", "0.25", "5", "30"], ["HERE", "THERE", "ELSEWHERE"]),
    "FX_DELTA": ([""], [""]),
}


def random_rows(rng, risk_class, measure):
    risk_type = f"{risk_class}_{measure}"
    first, second = LABELS.get(risk_type, (FIVE, ["BOND", "CDS"] if measure == "DELTA" else [""]))
    count = len(dense.WEIGHTS.get(risk_class, []))
    buckets = [str(b) for b in rng.sample(range(1, count + 1), 4)] + [str(count)] if count else [""]
    for _ in range(rng.choice([2, 6, 40])):
        bucket = rng.choice(buckets)
        name = f"{bucket}-{rng.randrange(3)}" if count else rng.choice(["EUR", "JPY", "INR", "THB"])
        name += "USD" * (risk_type == "FX_VEGA")
        labels = (
            [("0.1", ""), ("-0.1", "")]
            if measure == "CURV"
            else [(rng.choice(first), rng.choice(second))]
        )
        yield from ((risk_type, name, bucket, *pair, rng.gauss(0, 1e6)) for pair in labels)


def test_mixed_signs_against_dense_matrices(tmp_path):
    rng = random.Random(4)
    types = [(c, m) for c in [*dense.WEIGHTS, "GIRR", "FX"] for m in ("DELTA", "VEGA", "CURV")]
    desks = {f"{c} {m} {i}": list(random_rows(rng, c, m)) for c, m in types for i in range(15)}
    desks["all together"] = [one for kind in types for one in random_rows(rng, *kind)]
    rows = [row(*one, **{"Portfolio ID": desk}) for desk, some in desks.items() for one in some]
    summary = capital(tmp_path, rows, reading={"confirmed": ["label1"]}).summary()
    for desk, some in desks.items():
        assert summary["desks"][desk]["sa"]["sbm"] == pytest.approx(dense.sbm(some), rel=1e-10), (
            desk
        )
    wanted = dense.sbm([one for some in desks.values() for one in some])
    assert summary["bank"]["sa"]["sbm"] == pytest.approx(wanted, rel=1e-10)
    assert summary["bank"]["sa"]["total"] == pytest.approx(max(wanted.values()), rel=1e-10)


def test_every_shared_case_in_one_call(reference_book):
    cases = reference_book.with_name("sa-cases")
    desks = riskgrid.standardised(cases / "crif.csv", as_of="2024-04-01", currency="USD").summary()[
        "desks"
    ]
    expected = pl.read_csv(cases / "expected.csv")
    assert len(desks) == len(expected) == 5746
    for portfolio, *wanted in expected["portfolio", "low", "medium", "high"].rows():
        sa = desks[portfolio]["sa"]
        assert [sbm + sa["drc"] + sa["rrao"] for sbm in sa["sbm"].values()] == pytest.approx(
            wanted, rel=1e-9
        ), portfolio


def bank(found, table, **where):
    return found.tables[table].filter(pl.col("desk").is_null(), **where)


def test_the_worst_scenario_is_chosen_on_the_total(tmp_path):
    # Two weighted deltas of 30 each way, correlated 25%; two of 35 the same way, correlated 95%.
    hedged = [row("EQ_DELTA", name, 5, "", "SPOT", x) for name, x in (("A", 100), ("B", -100))]
    alike = [row("COMM_DELTA", name, 2, "0", "", 100) for name in "CD"]
    found = capital(tmp_path, hedged + alike)
    by_hand = {
        name: 30 * math.sqrt(2 - 2 * equity) + 35 * math.sqrt(2 + 2 * commodity)
        for name, equity, commodity in (
            ("low", 0.1875, 0.9),
            ("medium", 0.25, 0.95),
            ("high", 0.3125, 1),
        )
    }
    sa = found.summary()["bank"]["sa"]
    assert sa["sbm"] == pytest.approx(by_hand)
    assert sa["total"] == pytest.approx(by_hand["low"])
    assert bank(found, "totals")["scenario"].item() == "low"
    assert bank(found, "weighted")["weighted"].to_list() == pytest.approx([35, 35, 30, -30])


def test_the_fallback_applies_only_under_a_negative_root(tmp_path):
    # Forty names, weighted +1 in bucket 9 and -1 in bucket 10.
    rows = [
        row("EQ_DELTA", f"{b}-{i}", b, "", "SPOT", x)
        for b, x in ((9, 1 / 0.7), (10, -2))
        for i in range(40)
    ]
    found = capital(tmp_path, rows)
    k9, k10 = (math.sqrt(40 + 40 * 39 * rho) for rho in (0.075, 0.125))
    assert k9**2 + k10**2 - 2 * 0.15 * 40 * 40 < 0
    assert bank(found, "classes", scenario="medium")["capital", "fallback"].row(0) == (
        pytest.approx(math.sqrt(k9**2 + k10**2 - 0.3 * k9 * k10)),
        True,
    )
    assert bank(found, "buckets", scenario="medium", bucket="9")["kb", "sb", "sb_used"].row(
        0
    ) == pytest.approx((k9, 40, k9))
    assert not bank(capital(tmp_path, rows[30:50]), "classes")["fallback"].any()


def test_a_curvature_tie_goes_to_the_larger_sum(tmp_path):
    cvr = {("A", 5): (-10, -30), ("B", 6): (20, 50)}
    rows = [
        row("EQ_CURV", *key, way, "", x)
        for key, pair in cvr.items()
        for way, x in zip((1, -1), pair, strict=True)
    ]
    found = capital(tmp_path, rows)
    assert bank(found, "buckets", scenario="medium")["direction", "sb"].rows() == [
        ("UP", -10),
        ("DOWN", 50),
    ]
    assert found.summary()["bank"]["sa"]["sbm"]["medium"] == pytest.approx(
        math.sqrt(2500 - 2 * 0.15**2 * 500)
    )


@pytest.mark.parametrize(
    ("rows", "options", "wanted"),
    [
        ([row("GIRR_DELTA", "EUR", "", "5Y", "", 1000)], {}, 11 / math.sqrt(2)),
        ([row("GIRR_DELTA", "EUR", "", "5", "", 1000)], {"reduced_weights": False}, 11),
        (
            [row("GIRR_DELTA", "PLN", "", "5", "", 1000, AmountCurrency="PLN")],
            {"currency": "PLN"},
            11 / math.sqrt(2),
        ),
        (
            [row("FX_DELTA", "EUR", "", "", "", 1000, AmountCurrency="PLN")],
            {"currency": "PLN"},
            150,
        ),
        ([row("CSR_NS_DELTA", "X", 8, "1", "BOND", 1000, CreditQuality="AA-")], {}, 15),
        (
            [row("CSR_NS_DELTA", "X", 8, "1", "BOND", 1000, CreditQuality="AA-")],
            {"covered_bonds": False},
            25,
        ),
        ([row("FX_CURV", "EUR", "", way, "CROSS", 30) for way in (1, -1)], {}, 30),
        (
            [row("FX_CURV", "EUR", "", way, "CROSS", 30) for way in (1, -1)],
            {"fx_curvature_divisor": True},
            20,
        ),
        (
            [row("FX_CURV", "EUR", "", way, "", 30) for way in (1, -1)],
            {"fx_curvature_divisor": True},
            30,
        ),
        (
            [row("FX_VEGA", pair, "", "1", "", x) for pair, x in (("EURUSD", 30), ("USDEUR", -20))],
            {},
            10,
        ),
    ],
)
def test_discretions(tmp_path, rows, options, wanted):
    assert capital(tmp_path, rows, **options).summary()["bank"]["sa"]["total"] == pytest.approx(
        wanted
    )
