"""A mark reaches its factor however that is quoted or spelt."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from riskgrid.columns import ROW
from riskgrid.dates.civil import day_number
from riskgrid.errors import Findings
from riskgrid.market.history.history import History
from riskgrid.market.reference.factors import COLUMNS, Reference
from riskgrid.market.reference.faults import unmatched_rows
from riskgrid.market.reference.marks import with_every_spelling
from riskgrid.market.reference.proxies import choose_proxies
from tests import sample
from tests.sample import AS_OF

SMILE = "FXVOL/EURUSD/1Y"
CALL, PUT, LEVEL = (f"{SMILE}/{point}" for point in ("25C", "25P", "ATM"))
NAMES = [
    *("IR/USD/1D", "IR/USD/1W", "IR/USD/1Y", "IR/USD/18M", "FX/EURUSD", "FX/GBPUSD", "EQ/ACME"),
    *("EQVOL/ACME/1Y", "EQVOL/ACME/1Y/90%", "EQVOL/ACME/12M/110%", "CORR/ACME/BETA"),
    *("IRVOL/USD/1Y/10Y", "IRVOL/USD/1Y/10Y/+50bp", "FXVOL/GBPUSD/1M/90%"),
    *(LEVEL, CALL, PUT, f"{SMILE}/10C", f"{SMILE}/10P"),
]


def matched(rows, wings=()):
    blank = dict.fromkeys(column.name for column in COLUMNS)
    table = {
        name: blank | cells | {"factor": name, ROW: row}
        for row, (name, cells) in enumerate(rows.items(), 2)
    }
    history = History.of("", np.array([AS_OF], "M8[D]"), NAMES, np.ones((len(NAMES), 1)))
    findings = Findings()
    reference = with_every_spelling(
        Reference("factors", table), replace(history, wings=wings), day_number(AS_OF), findings
    )
    return reference, findings.unsettled


def marked(reference, column="modellable"):
    cells = {name: reference.values(name).get(column) for name in NAMES}
    return {name: cell for name, cell in cells.items() if cell is not None}


@pytest.mark.parametrize(
    ("row", "factors"),
    [
        ("IR/USD/12M", ["IR/USD/1Y"]),
        ("IR/USD/ON", ["IR/USD/1D"]),
        ("ir/usd/7d", ["IR/USD/1W"]),
        ("eq/Acme", ["EQ/ACME"]),
        ("fx", ["FX/EURUSD", "FX/GBPUSD"]),
        ("FX/USDEUR", ["FX/EURUSD"]),
        ("FX/usd/gbp", ["FX/GBPUSD"]),
        ("CORR/BETA/ACME", ["CORR/ACME/BETA"]),
        ("CORR/BETA", ["CORR/ACME/BETA"]),
        ("EQVOL/ACME/1Y", ["EQVOL/ACME/1Y", "EQVOL/ACME/1Y/90%", "EQVOL/ACME/12M/110%"]),
        ("EQVOL/ACME/12M/90.0%", ["EQVOL/ACME/1Y/90%"]),
        ("EQVOL/ACME/1Y/100%", ["EQVOL/ACME/1Y"]),
        ("EQVOL/ACME/1Y/ATM", ["EQVOL/ACME/1Y"]),
        ("IRVOL/USD/12M/120M", ["IRVOL/USD/1Y/10Y", "IRVOL/USD/1Y/10Y/+50bp"]),
        ("IRVOL/USD/1Y/10Y/50BP", ["IRVOL/USD/1Y/10Y/+50bp"]),
        ("IRVOL/USD/1Y/10Y/ATM", ["IRVOL/USD/1Y/10Y"]),
        ("FXVOL/USDGBP/1M/111.11%", ["FXVOL/GBPUSD/1M/90%"]),
        ("FXVOL/USDEUR/1Y/25C", [PUT]),
        (f"{SMILE}/25RR", [CALL, PUT]),
        ("FXVOL/USDEUR/12M/25d bf", [CALL, PUT]),
        (f"{SMILE}/100%", [LEVEL]),
    ],
)
@pytest.mark.parametrize(
    ("column", "mark"), [("modellable", "no"), ("in_model", "no"), ("liquidity_horizon", 120)]
)
def test_a_mark_reaches_its_factors_and_no_others(row, factors, column, mark):
    reference, refused = matched({row: {column: mark}})
    assert marked(reference, column) == dict.fromkeys(factors, mark)
    assert not refused
    assert not unmatched_rows(reference, NAMES)


@pytest.mark.parametrize(
    ("quotes", "surface", "wing"),
    [
        ({"25RR": "yes", "25BF": "no"}, "yes", "no"),
        ({"25RR": "yes"}, "no", "no"),
        ({"25RR": "yes"}, None, None),
        ({"25RR": "yes", "25BF": "yes", "ATM": "yes"}, "no", "yes"),
        ({"ATM": "no"}, "yes", "no"),
        ({"ATM": "no", "25C": "yes"}, None, "yes"),
        ({"25BF": "no", "25C": "yes"}, None, "no"),
    ],
)
def test_a_wing_is_modellable_only_if_all_its_quotes_are(quotes, surface, wing):
    rows = {f"{SMILE}/{point}": {"modellable": mark} for point, mark in quotes.items()}
    reference, _ = matched(rows | {"FXVOL": {"modellable": surface}}, wings=[CALL, PUT])
    assert (marked(reference).get(CALL), marked(reference).get(f"{SMILE}/10C")) == (wing, surface)


def test_a_wing_takes_the_longest_horizon_of_its_quotes():
    days = {f"{SMILE}/25RR": 60, f"{SMILE}/25BF": 120, f"{SMILE}/10RR": 40, "FXVOL": 60}
    reference, _ = matched({name: {"liquidity_horizon": each} for name, each in days.items()})
    horizons = marked(reference, "liquidity_horizon")
    assert (horizons[PUT], horizons[f"{SMILE}/10P"]) == (120, 60)


def test_proxies_are_respelt_too():
    rows = {
        f"{SMILE}/10RR": f"{SMILE}/25RR",
        "FX/USDGBP": "FX/USDEUR",
        "ir/usd/18m": "ir/usd/12m",
    }
    reference, _ = matched({name: {"proxy": proxy} for name, proxy in rows.items()})
    known, findings = pl.DataFrame({"factor": NAMES, "relative": True}), Findings()
    assert choose_proxies(known, known, reference, findings) == {
        f"{SMILE}/10C": CALL,
        f"{SMILE}/10P": PUT,
        "FX/GBPUSD": "FX/EURUSD",
        "IR/USD/18M": "IR/USD/1Y",
    }


@pytest.mark.parametrize(
    "names", [("IR/USD/1Y", "IR/USD/12M"), ("FX/EURUSD", "FX/USDEUR"), ("EQ/ACME", "EQ/acme")]
)
def test_two_spellings_that_disagree_are_refused(names):
    first, second = names
    _, refused = matched({first: {"modellable": "yes"}, second: {"modellable": "no"}})
    assert [(problem.row, problem.column) for problem in refused] == [(3, "modellable")]
    assert not matched({first: {"modellable": "no"}, second: {"reduced": "no"}})[1]


def test_a_butterflys_stress_loss_and_its_stored_run(run_job):
    """The put lies beyond the 25-delta point, so it moves with that alone: by the butterfly."""
    dates = sample.history()["date"].tail(260)
    butterfly = 0.004 + 0.002 * (np.arange(260) % 20 < 10)
    flat = {"IR/USD/1Y": 0.0, "IR/EUR/1Y": 0.0, "FX/EURUSD": 1.2, LEVEL: 0.1, f"{SMILE}/25RR": 0.0}
    past = pl.DataFrame({"date": dates, f"{SMILE}/25BF": butterfly} | flat)
    put = {"underlying": "EURUSD", "strike": 1.05, "call_put": "put", "maturity": "2025-01-30"}
    factors = [{"factor": kind, "modellable": "yes"} for kind in ("IR", "FX", "FXVOL")]
    result = run_job(
        [sample.trade("fx_option", quantity=-1e8, **put)],
        past=past,
        factors=[*factors, {"factor": LEVEL, "modellable": "no"}],
        more='measures = ["imcc", "ses"]',
    )

    def value(volatility):
        d = np.log(1.2 / 1.05) / volatility + volatility / 2
        return 1e8 * (1.05 * norm.cdf(volatility - d) - 1.2 * norm.cdf(-d))

    stress_loss = (value(0.106) - value(0.104)) * np.sqrt(40 / 10)
    ses = result.summary()["bank"]["ses"]
    assert ses == pytest.approx(stress_loss, rel=0.05)
    reopened = result.explain(by="factor").tables["ses"]
    assert reopened.filter(factor=PUT)["ses"].item() == pytest.approx(ses)
