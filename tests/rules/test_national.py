"""The standardised approach under national rules. Each figure is worked by hand."""

import datetime as dt
from math import hypot, sqrt
from pathlib import Path

import polars as pl
import pytest

import riskgrid
from tests.crif import capital, jtd, row, write_crif
from tests.sample import AS_OF, FACTORS, bond, changed, trade

EU, UK = {"rules": "eu-crr3"}, {"rules": "uk-pra"}
SWISS = Path(__file__).parents[2] / "examples/rules/switzerland.toml"
RELIEF = EU | {"provisions": ["relief"], "as_of": "2027-01-04"}


def sa(folder, rows, as_of="2024-01-31", currency="USD", **options):
    rows = [own | {"AmountCurrency": currency} for own in rows]
    crif = write_crif(folder / "crif.csv", rows)
    found = riskgrid.standardised(crif, as_of=as_of, currency=currency, **options)
    return found.summary()["bank"]["sa"]


def medium(folder, rows, **options):
    return sa(folder, rows, **options)["sbm"]["medium"]


def credit(bucket, amount=1e4, **more):
    return row("CSR_NS_DELTA", f"N{bucket}", bucket, "5", "BOND", amount, **more)


def curved(kind, name, bucket, up, down):
    return [row(kind, name, bucket, way, "", x) for way, x in (("UP", up), ("DOWN", down))]


@pytest.mark.parametrize(("rules", "currency"), [("eu-crr3", "EUR"), ("uk-pra", "GBP")])
def test_the_shared_cases(reference_book, rules, currency):
    cases = reference_book.with_name("national-cases") / rules
    found = riskgrid.standardised(
        cases / "crif.csv", as_of="2024-04-01", currency=currency, rules=rules
    ).summary()["desks"]
    for name, *wanted in pl.read_csv(cases / "expected.csv")[
        "portfolio", "low", "medium", "high"
    ].rows():
        own = found[name]["sa"]
        assert [x + own["drc"] for x in own["sbm"].values()] == pytest.approx(wanted), name


@pytest.mark.parametrize(
    ("options", "rows", "wanted"),
    [
        (EU, [credit(1), credit(2)], 100),  # one sector and one quality
        (EU, [credit(1), credit(11)], sqrt(50**2 + 200**2 + 2 * 0.5 * 50 * 200)),
        (EU, [credit(9), credit(10, CreditQuality="CQS1")], 250),
        (EU, [credit(19), credit(20)], sqrt(150**2 + 500**2 + 2 * 0.375 * 150 * 500)),
        (UK, [credit(17), credit(11)], sqrt(150**2 + 1200**2 + 2 * 0.225 * 150 * 1200)),
        (EU | {"numbering": "basel-2019"}, [credit(3)], 500),  # a bank, and not a region
        ({"numbering": "eu-crr3"}, [credit(3)], 100),
        (EU | {"currency": "EUR"}, [row("FX_DELTA", "DKK", "", "", "", 1e4)], 225),
        (EU | {"currency": "DKK"}, [row("FX_DELTA", "EUR", "", "", "", 1e4)], 225),
        (EU, [row("FX_DELTA", "DKK", "", "", "", 1e4)], 1500),
        (EU, [row("GIRR_DELTA", c, "", "5", "A", 1e4) for c in ("EUR", "DKK")], 110 * sqrt(1.8)),
        *(
            ({"rules": name}, [row("EQ_VEGA", "A", 5, "1", "", 1e6)], 777_800)
            for name in ("eu-crr3", "uk-pra", "japan-fsa")
        ),
        (
            EU,
            curved("COMM_CURV", "A", "3a", 3, 0) + curved("COMM_CURV", "B", "3", 4, 0),
            sqrt(25 + 24 * 0.16),
        ),
        (
            UK,
            curved("COMM_CURV", "A", "3a", 3, 0) + curved("COMM_CURV", "B", "3b", 4, 0),
            sqrt(25 + 24 * 0.04),
        ),
        (EU, curved("CSR_NS_CURV", "A", 18, 3, 0) + curved("CSR_NS_CURV", "B", 18, 4, 0), 7),
        (EU, curved("EQ_CURV", "A", "fund", 3, 0) + curved("EQ_CURV", "B", "fund", 0, 4), 7),
        (
            {"rules": SWISS},
            [row("EQ_DELTA", "A", "11a", "", "", 100), row("EQ_DELTA", "B", 11, "", "", -100)],
            120,
        ),
    ],
)
def test_sensitivities(tmp_path, options, rows, wanted):
    assert medium(tmp_path, rows, **options) == pytest.approx(wanted)


def test_the_relief_holds_only_when_asked_for_and_in_its_years(tmp_path):
    rows = [row("COMM_DELTA", "ETS", "3a", tenor, "", x) for tenor, x in (("1", 100), ("2", -100))]
    usual = 40 * sqrt(2 - 2 * 0.99)
    assert medium(tmp_path, rows, **RELIEF) == pytest.approx(0.9 * 40 * sqrt(2 - 2 * 0.99 / 0.991))
    for other in ({"provisions": []}, {"as_of": "2026-12-31"}, {"as_of": "2030-01-01"}):
        assert medium(tmp_path, rows, **RELIEF | other) == pytest.approx(usual)
    told = riskgrid.standardised(tmp_path / "crif.csv", currency="USD", **RELIEF).summary()
    assert "one secondary source" in told["warnings"][0]


def test_default_risk(tmp_path):
    assert sa(tmp_path, [jtd("A", 1000, "AA-"), jtd("B", 1000, "CQS 4")], **EU)["drc"] == 155
    short = jtd("A", -1000, EndDate=str(AS_OF + dt.timedelta(73)))
    assert sa(tmp_path, [jtd("A", 1000), short])["drc"] == pytest.approx(0.06 * 750)
    assert sa(tmp_path, [jtd("A", 1000), short], **EU)["drc"] == pytest.approx(0.06 * 800)
    assert sa(tmp_path, [short | {"Amount": 1000}], **EU)["drc"] == pytest.approx(0.06 * 250)
    tranches = [
        row("DRC_SC", "1", index, "0-3", "", x, EndDate="2030-01-01", CreditQuality="0.1")
        for index, x in (("X", 1000), ("Y", -1000))
    ]
    assert [sa(tmp_path, tranches, **own)["drc"] for own in ({}, UK)] == [75, 100]


@pytest.mark.parametrize(
    ("options", "rows", "message"),
    [
        (EU | {"reduced_weights": False}, [credit(1)], "leaves no choice"),
        ({"rules": SWISS, "zero_weight_sovereigns": True}, [credit(1)], "leaves no choice"),
        ({"rules": SWISS}, [jtd("A", 1, "ZERO_RW")], "no weight for ZERO_RW"),
        (EU | {"provisions": ["releif"]}, [credit(1)], "did you mean relief"),
        (UK, [row("COMM_DELTA", "A", 3, "1", "", 1)], "3a, 3b"),
        ({}, [credit(19)], "1 to 18"),
        ({"rules": "basel-1996"}, [credit(1)], "no use for sensitivities"),
    ],
)
def test_what_a_rule_set_does_not_allow(tmp_path, options, rows, message):
    with pytest.raises(riskgrid.InputError, match=message):
        capital(tmp_path, rows, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "extends must name"),
        ('extends = "own.toml"', "extends itself"),
        (f'extends = "basel-2019"\ntotal.average_days = {10**18}', "average_days"),
        ('extends = "eu-crr3"\nsa.fx.risk_wieght = 0.1', "did you mean risk_weight"),
        ('extends = "basel-2019"\nsa.commodity.risk_weight.12 = 0.1', "12 has no name_correlation"),
        ('extends = "basel-2019"\nsa.credit.risk_weight.19 = 0.1', "nothing between 1 and 19"),
        ('extends = "basel-2019"\nreplaces = ["sa.nothing"]', "is not a table"),
        ('extends = "basel-2019"\n[[provisions]]\nfirst_day = 2040-01-01\nes.windo = 1', "windo"),
    ],
)
def test_a_slip_in_a_file_of_rules(tmp_path, text, message):
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(riskgrid.InputError, match=message):
        capital(tmp_path, [credit(1)], rules=tmp_path / "own.toml")


def test_a_long_chain_of_rule_files_is_refused(tmp_path):
    for layer in range(30):
        (tmp_path / f"{layer}.toml").write_text(f'extends = "{layer + 1}.toml"')
    with pytest.raises(riskgrid.InputError, match="extends a chain of over 20 files"):
        capital(tmp_path, [credit(1)], rules=tmp_path / "0.toml")


def test_a_run_keeps_its_own_rules(run_job, tmp_path):
    dated = "[[provisions]]\nfirst_day = 2024-01-01\nsa.equity.risk_weight.8 = 0.1"
    (file := tmp_path / "own.toml").write_text(f'extends = "{SWISS}"\n{dated}')
    run = run_job([trade()], more='rules = "../own.toml"\nmeasures = ["sa"]')
    file.unlink()
    after = run.what_if(resize={"T1": 200}).summary()["after"]["bank"]["sa"]
    assert (run.summary()["rules"], after["sbm"]["low"]) == ("own", pytest.approx(2400))


def of_trades(run_job, trades, rules="eu-crr3", more="", **options):
    """And their contributions, which are refused unless they add up."""
    run = run_job(
        trades, more=f'rules = "{rules}"\nmeasures = ["sa", "capital"]\n{more}', **options
    )
    assert len(run.explain("trade").tables["contributions"]) == len(trades)
    return run.summary()["bank"]


def test_a_fund_that_is_not_looked_through_stands_alone(run_job):
    trades = [trade(), trade(trade_id="T2", underlying="SMALL", currency="EUR", quantity=-1000.0)]
    factors, fund = changed(SMALL={"bucket": None, "sector": "fund", "rating": "AAA"}), 14e3 * 1.08
    found = {
        rules: of_trades(run_job, trades, rules, factors=factors)
        for rules in ("eu-crr3", "basel-2019", "uk-pra")
    }
    fx = 0.15 / sqrt(2) * fund
    assert found["eu-crr3"]["sa"]["total"] == pytest.approx(6000 + 0.7 * fund + fx + 0.15 * 12e3)
    assert found["basel-2019"]["sa"]["sbm"]["low"] == pytest.approx(hypot(6000, 0.7 * fund) + fx)
    assert any("funds were not found" in own for own in found["uk-pra"]["incomplete"])


@pytest.mark.parametrize(
    ("days", "share"), [(0, 0), (1, 0.1), (2, 0.25), (6, 0.5), (7, 0.75), (8, 1)]
)
def test_underwriting_is_phased_in(run_job, days, share):
    trades = [trade(underwritten=AS_OF - dt.timedelta(days)), trade(trade_id="T2")]
    found = of_trades(run_job, trades)["sa"]
    assert (found["sbm"]["low"], found["drc"]) == pytest.approx((6000 * (1 + share), 0.15 * 24e3))


def test_a_short_hedge_counts_for_its_days(run_job):
    future = trade("equity_future", trade_id="T2", underlying="BIG", strike=120, quantity=-100.0)
    lone = bond(trade_id="T3", maturity=str(AS_OF + dt.timedelta(20)), quantity=1.0)
    trades = [trade(), future | {"maturity": str(AS_OF + dt.timedelta(30))}, lone]
    wanted = 0.15 * 12e3 * (1 - 30 / 365)
    assert of_trades(run_job, trades)["sa"]["drc"] == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(("rules", "wanted"), [("eu-crr3", 0), ("japan-fsa", 0), ("uk-pra", 120)])
def test_a_listed_exotic(run_job, rules, wanted):
    found = of_trades(run_job, [trade(residual_risk="exotic", listed="yes")], rules)
    assert found["sa"]["rrao"] == pytest.approx(wanted)


def test_a_jobs_crif_must_say_whose_numbers_it_has(run_job, tmp_path):
    write_crif(tmp_path / "crif.csv", [credit(3)])
    more = 'rules = "eu-crr3"\nmeasures = ["sa", "capital"]\ncrif = "../crif.csv"\n'
    unsaid, said = (
        run_job([trade("cash")], more=more + own, factors=FACTORS).summary()["bank"]
        for own in ("", 'crif_numbering = "basel-2019"')
    )
    assert (unsaid["sa"]["total"], said["sa"]["total"]) == (100, 500)
    assert ["whose bucket numbers" in str(own["incomplete"]) for own in (unsaid, said)] == [
        True,
        False,
    ]
