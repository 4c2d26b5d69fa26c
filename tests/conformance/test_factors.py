"""Each curve that moves a product's value is charged, in the class that the rules give it."""

import polars as pl
import pytest

from riskgrid.book.products.registry import PRODUCTS
from tests.conformance.bank import REVIEWED, trade
from tests.conformance.figures import desks_of, rows_of

RISK_TYPES = {"IR": "GIRR", "INF": "GIRR", "CS": "CSR_NS", "EQ": "EQ", "CM": "COMM", "FX": "FX"}
CLASSES = {"IR": "interest_rate", "INF": "interest_rate", "CS": "credit_spread", "EQ": "equity"}
CLASSES |= {"CORR": "equity", "CM": "commodity", "FX": "fx"}
HORIZONS = {"IR": 10, "INF": 10, "CS": 40, "EQ": 10, "CM": 20, "FX": 10, "CORR": 60}  # MAR33.12
HORIZONS |= {"IRVOL": 60, "FXVOL": 40, "CMVOL": 60, "CSVOL": 120}
LATE_ENOUGH = "2026-07-01"  # so that no maturity caps a horizon


def charged(slopes):
    """Yield each product, and the kind, name and slope of each curve that moves it."""
    for type, by_curve in slopes.items():
        for curve, slope in by_curve.items():
            if not PRODUCTS[type].booking.is_banking or PRODUCTS[type].claim:
                yield type, *curve.split("/")[:2], slope


def test_every_sample_has_a_risk(slopes):
    assert [type for type in PRODUCTS if not slopes[type]] == []


def sensitivity(run, type, kind, name):
    """Return the sum of the desk's deltas, or vegas, to the curve."""
    measure = "VEGA" if kind.endswith("VOL") else "DELTA"
    rows = rows_of(run, "sensitivities", type).filter(
        risk_type=f"{RISK_TYPES[kind.removesuffix('VOL')]}_{measure}",
        qualifier=name[:3] if kind == "FX" else name,
    )
    label = pl.concat_str("label1", "label2")
    is_of_curve = label.str.contains("INFL") == (kind == "INF")
    return rows.filter(is_of_curve, ~label.str.contains("XCCY|REPO"))["amount"].sum()


def category_of(kind):
    """Under the building blocks, spreads are interest rates."""
    return CLASSES[kind.removesuffix("VOL")].replace("credit_spread", "interest_rate")


def is_in_a_block(run, type, kind, name):
    if kind.endswith("VOL"):
        rows = rows_of(run, "gamma_and_vega", type)
        return len(rows) and rows.filter(category=category_of(kind))["vega"].abs().sum()
    table, column, where = {
        "IR": ("rate_ladder", pl.col("long") + pl.col("short").abs(), pl.col("currency") == name),
        "INF": ("rate_ladder", pl.col("long") + pl.col("short").abs(), pl.col("currency") == name),
        "CS": ("debt_specific_risk", pl.col("gross"), pl.lit(True)),
        "EQ": ("equity_markets", pl.col("gross"), pl.lit(True)),
        "CM": ("commodities", pl.col("gross"), pl.col("name") == name),
        "FX": ("fx_positions", pl.col("net").abs(), pl.col("name") == name[:3]),
    }[kind]
    rows = rows_of(run, table, type)
    return len(rows) and rows.filter(where).select(column.sum()).item()


def test_each_has_a_sensitivity_or_a_place_in_a_block(run, rules, slopes):
    wrong = {}
    for type, kind, name, slope in charged(slopes):
        if kind == "CORR":  # the standardised approaches have no such factor
            continue
        if rules not in REVIEWED:
            if not is_in_a_block(run, type, kind, name):
                wrong[type, kind, name] = slope
            continue
        # One-sided shifts, a tenor at a time, meet a rate option's convexity.
        error = 0.1 if kind == "IR" and "IRVOL/USD" in slopes[type] else 0.01
        if (amount := sensitivity(run, type, kind, name)) != pytest.approx(slope, rel=error):
            wrong[type, kind, name] = amount, slope
    assert wrong == {}


def test_each_has_its_class_and_horizon_in_the_model(run, rules, slopes):
    missing = []
    for type, kind, name, _ in charged(slopes):
        desk, risk_class = desks_of(run)[type], CLASSES[kind.removesuffix("VOL")]
        if name == "TREASURY":  # its spread is nil throughout the history
            continue
        if rules not in REVIEWED:
            is_modelled = desk["var_10d"]["historical"][category_of(kind)] > 1
        elif kind == "EQVOL":  # the starter marks these not modellable
            is_modelled = desk["ses"] or desks_of(run)[f"short {type}"]["ses"]
        else:
            is_late = trade(type).get("maturity", LATE_ENOUGH) >= LATE_ENOUGH
            horizon = HORIZONS[kind] if is_late else 10
            losses = run.results["es_by_horizon"].sel(
                desk=[type, f"short {type}"], risk_class=risk_class
            )
            is_modelled = losses.sel(set="full_current", horizon=horizon).any()
        if not is_modelled:
            missing.append((type, kind, name))
    assert missing == []
