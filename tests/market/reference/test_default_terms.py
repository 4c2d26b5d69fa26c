"""A name's sector and country decide its default weight and its LGD. Every bond is worth par."""

import datetime as dt

import polars as pl
import pytest

import riskgrid
from tests import defaults, sample

AS_OF = dt.date(2028, 1, 4)
JUMP = 75e6  # of a senior bond of 100m
LEVELS = {f"IR/{code}/5Y": 0.0 for code in ("EUR", "USD", "GBP", "PLN")}
LEVELS |= {f"FX/{code}EUR": 1.0 for code in ("USD", "GBP", "PLN")}
LEVELS |= {f"CS/{name}/5Y": 0.0 for name in ("X", "Y", "INDEX")}
LEVELS |= {"EQ/X": 100.0, "EQ/INDEX": 100.0}
ITALY = {"factor": "CS/X", "sector": "sovereign", "country": "IT", "rating": "BBB"}
BRAZIL = {"factor": "CS/Y", "sector": "sovereign", "country": "BR", "rating": "BB"}
COMPANY = {"factor": "CS/X", "bucket": "4", "rating": "BBB"}


def bond(millions=100, currency="EUR", name="X", **terms):
    dates = {"start": str(AS_OF), "maturity": "2033-01-04", "rate": 0.0}
    return sample.bond(underlying=name, quantity=millions * 1e6, currency=currency, **dates | terms)


@pytest.fixture
def run(run_job):
    def run(trades, *factors, rules="eu-crr3", more=""):
        return run_job(
            [trade | {"trade_id": f"T{place}"} for place, trade in enumerate(trades)],
            factors=list(factors),
            past=pl.DataFrame({"date": [AS_OF]} | LEVELS),
            as_of=AS_OF,
            currency="EUR",
            fixed=[("IR/EUR", AS_OF, 0.0)],
            more=f'rules = "{rules}"\nmeasures = ["sa"]\n{more}',
        )

    return run


def explained(result):
    return result.explain(by="trade").tables["contributions"]["sa"].sum()


def charge(result):
    return result.summary()["bank"]["sa"]["drc"]


@pytest.mark.parametrize(
    ("rules", "country", "rating", "currency", "weight"),
    [
        ("eu-crr3", "IT", "BBB", "EUR", 0.0),
        ("eu-crr3", "el", None, "EUR", 0.0),
        ("eu-crr3", "PL", "A", "PLN", 0.0),
        ("eu-crr3", "US", "AA+", "EUR", 0.0),
        ("eu-crr3", "IT", "BBB", "USD", 0.06),
        ("eu-crr3", "PL", "A", "EUR", 0.03),
        ("eu-crr3", "GB", "A", "GBP", 0.03),
        ("eu-crr3", "GR", "DEFAULTED", "EUR", 1.0),
        ("eu-crr3", None, "AA", "EUR", 0.005),
        ("uk-pra", "GB", "A", "GBP", 0.0),
        ("uk-pra", "DE", "AAA", "EUR", 0.0),
        ("uk-pra", "IT", "BBB", "EUR", 0.06),
        ("basel-2019", "DE", "AAA", "EUR", 0.005),
        ("japan-fsa", "JP", "A", "EUR", 0.03),
    ],
)
def test_a_governments_zero_weight(run, rules, country, rating, currency, weight):
    government = ITALY | {"country": country, "rating": rating}
    assert charge(run([bond(currency=currency)], government, rules=rules)) == pytest.approx(
        weight * JUMP
    )


def test_a_member_state_by_its_bucket_but_not_its_regions(run):
    by_bucket = {"factor": "CS/X", "bucket": "1", "country": "IT", "rating": "BBB"}
    assert charge(run([bond()], by_bucket)) == 0
    assert charge(run([bond()], ITALY | {"sector": "local_government"})) == pytest.approx(4.5e6)


@pytest.mark.parametrize(
    ("euros", "dollars", "long", "weighted_long", "short", "weighted_short"),
    [
        (100, -100, 0, 0, 0, 0),
        (100, 50, 150, 50, 0, 0),
        (-60, 100, 40, 40, 0, 0),
        (100, -30, 70, 0, 0, 0),
        (100, -150, 0, 0, 50, 50),
        (-100, -20, 0, 0, 120, 20),
    ],
)
def test_debt_with_a_zero_weight_offsets_the_obligors_other_debt(
    run, euros, dollars, long, weighted_long, short, weighted_short
):
    """Beside 100m of a sovereign at 15%. Contributions add up to the charge."""
    result = run([bond(euros), bond(dollars, "USD"), bond(name="Y")], ITALY, BRAZIL)
    ratio = (100 + long) / (100 + long + short)
    wanted = 0.75e6 * (0.15 * 100 + 0.06 * (weighted_long - ratio * weighted_short))
    assert charge(result) == pytest.approx(wanted)
    total = result.summary()["bank"]["sa"]["total"]
    assert explained(result) == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize(
    ("rules", "described", "seniority", "charged"),
    [
        ("eu-crr3", {"country": "DE"}, None, 0.25 * 0.03),
        ("eu-crr3", {"country": "DE", "rating": "BB"}, None, 0.25 * 0.15),
        ("eu-crr3", {"country": "CA"}, None, 0.75 * 0.03),
        ("eu-crr3", {"country": "GB"}, "covered", 0.75 * 0.03),
        ("eu-crr3", {"country": "US", "sector": "financial"}, "covered", 0.75 * 0.03),
        ("eu-crr3", {}, None, 0.75 * 0.03),
        ("eu-crr3", {"sector": "financial"}, "covered", 0.25 * 0.03),
        ("eu-crr3", {"sector": None, "bucket": "9", "numbering": "eu-crr3"}, None, 0.25 * 0.03),
        ("eu-crr3", {"sector": None, "bucket": "10", "numbering": "eu-crr3"}, None, 0.75 * 0.03),
        ("eu-crr3", {"sector": None, "bucket": "8", "country": "FR"}, None, 0.25 * 0.03),
        ("uk-pra", {"country": "CA"}, None, 0.25 * 0.03),
        ("basel-2019", {"country": "CA", "rating": "BB"}, None, 0.25 * 0.15),
    ],
)
def test_a_covered_bonds_lgd(run, rules, described, seniority, charged):
    name = {"factor": "CS/X", "sector": "covered_bond", "rating": "A"} | described
    assert charge(run([bond(seniority=seniority)], name, rules=rules)) == pytest.approx(
        charged * 1e8
    )


@pytest.mark.parametrize("rules", ["basel-2019", "eu-crr3", "uk-pra", "japan-fsa"])
@pytest.mark.parametrize(
    "index", [{"bucket": "17"}, {"sector": "index", "rating": "BB"}, {"bucket": "18"}]
)
def test_a_short_credit_index_hedges_no_other_name(run, rules, index):
    trades = [bond(), bond(-100, name="INDEX")]
    result = run(trades, COMPANY, {"factor": "CS/INDEX"} | index, rules=rules)
    assert charge(result) == pytest.approx(0.06 * JUMP)


def test_a_short_equity_index_hedges_only_itself(run):
    def shares(name, millions):
        return sample.trade(underlying=name, currency="EUR", quantity=millions * 1e4)

    names = COMPANY | {"factor": "EQ/X"}, {"factor": "EQ/INDEX", "bucket": "12"}
    assert charge(run([shares("X", 10), shares("INDEX", -50)], *names)) == pytest.approx(0.6e6)
    both_ways = [shares("INDEX", 30), shares("INDEX", -10)]
    assert charge(run(both_ways, *names)) == pytest.approx(0.15 * 20e6)


def test_a_short_index_counts_in_the_hedge_benefit_ratio(run):
    """As its constituents would, so that the other shorts gain nothing by their absence."""
    names = COMPANY, COMPANY | {"factor": "CS/Y"}, {"factor": "CS/INDEX", "bucket": "17"}
    result = run([bond(), bond(-50, name="Y"), bond(-100, name="INDEX")], *names)
    assert charge(result) == pytest.approx(0.06 * 0.75e6 * (100 - 100 / 250 * 50))
    total = result.summary()["bank"]["sa"]["total"]
    assert explained(result) == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize(("bucket", "is_incomplete"), [("17", False), ("18", True)])
def test_a_high_yield_index_without_constituents_is_incomplete(run, bucket, is_incomplete):
    result = run([bond(name="INDEX")], {"factor": "CS/INDEX", "bucket": bucket})
    causes = result.summary()["bank"]["incomplete"]
    assert any("look through INDEX" in cause for cause in causes) == is_incomplete


def test_the_default_model_is_incomplete_with_any_index_that_is_one_obligor(tmp_path):
    job = defaults.write_job(tmp_path, [defaults.shares("A")], pds={"A": 0.01})
    factors = tmp_path / "factors.csv"
    factors.write_text(factors.read_text().replace("EQ/A,5", "EQ/A,12"))
    causes = riskgrid.run(job, store=tmp_path / "store").summary()["bank"]["incomplete"]
    assert any("does not look through A" in cause for cause in causes)


@pytest.mark.parametrize(
    ("rules", "country", "bucket"),
    [("eu-crr3", "BR", "11"), ("eu-crr3", "IT", "1"), ("basel-2019", "BR", "9")],
)
def test_a_zero_weight_says_nothing_of_the_grade(run, rules, country, bucket):
    result = run([bond()], ITALY | {"country": country, "rating": "ZERO_RW"}, rules=rules)
    rows = result.standardised.tables["sensitivities"].filter(risk_type="CSR_NS_DELTA")
    assert ({*rows["bucket"]}, charge(result)) == ({bucket}, 0)
    assert any("no grade" in text for text in result.summary()["warnings"]) == (bucket != "1")


def test_exported_crif_gives_the_same_default_charge(run, tmp_path):
    trades = [bond(), bond(-150, "USD"), bond(name="Y"), bond(-40, name="INDEX")]
    result = run(trades, ITALY, BRAZIL, {"factor": "CS/INDEX", "bucket": "17"})
    result.standardised.crif().write_csv(tmp_path / "crif.csv")
    read = riskgrid.standardised(
        tmp_path / "crif.csv", as_of=AS_OF, currency="EUR", rules="eu-crr3", numbering="eu-crr3"
    )
    assert read.summary()["bank"]["sa"]["drc"] == pytest.approx(charge(result))
