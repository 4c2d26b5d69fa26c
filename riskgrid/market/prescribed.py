"""The curves that the rules prescribe whatever their level: cross-currency basis (MAR21.8(3)) and
equity repo (MAR21.12). One that the history lacks is at zero."""

import re
from collections.abc import Iterable

import polars as pl

from riskgrid.currencies import CURRENCY
from riskgrid.market.grids import with_places
from riskgrid.market.market import Market
from riskgrid.rules.metals import METALS

BASES = ("USD", "EUR")  # a currency's basis is over one of these, and never both (MAR21.8(3)(b))


def currency_without_basis(market: Market) -> str | None:
    """Return the currency that the others' bases are over: the first of BASES that has none itself
    today. `market` must have every curve of the history."""
    quoted = {*market.factors.filter(pl.col("level") != 0)["curve"]}
    return next((code for code in BASES if f"XCCY/{code}" not in quoted), None)


def curves_without_delta(basis_over: str | None) -> list[str]:
    """Return the basis curves that are no risk factor while their level is zero: that of the
    currency which the others are over, and the metals', which are commodities."""
    return [f"XCCY/{code}" for code in (*METALS, basis_over) if code]


def prescribed_curves(curves: Iterable[str]) -> set[str]:
    """Return the basis curve of each currency, and the repo curve of each share, among these."""
    kinds = {"IR": "XCCY", "EQ": "REPO"}
    return {
        f"{kinds[kind]}/{name}"
        for kind, _, name in (curve.partition("/") for curve in curves)
        if kind == "EQ" or (kind == "IR" and re.fullmatch(CURRENCY, name))
    }


def lacking_curves(market: Market, basis_over: str | None) -> list[str]:
    """Return the prescribed curves that the market does not have."""
    others = {*market.curves, *curves_without_delta(basis_over)}
    return sorted(prescribed_curves(market.curves) - others)


def with_zero_curves(market: Market, curves: list[str]) -> Market:
    """Return the market with these further curves, each flat at zero. No price changes."""
    if not curves:
        return market
    zeros = pl.DataFrame({"factor": [f"{curve}/0D" for curve in curves]}).with_columns(level=0.0)
    factors = [market.factors, with_places(zeros, market.today)]
    return market.with_factors(pl.concat(factors, how="diagonal"))
