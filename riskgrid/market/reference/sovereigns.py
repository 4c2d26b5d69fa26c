"""Sovereigns that are named without a spread history: their debt is on the currency's own curve."""

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem
from riskgrid.market.history.history import History
from riskgrid.market.reference.factors import Reference
from riskgrid.rules.model import Rules
from riskgrid.wording import listed


def with_zero_spreads(history: History, reference: Reference, rules: Rules) -> History:
    """For each sovereign that has a row of its own in the reference data, and no curve."""

    def is_sovereign(curve: str) -> bool:
        given = reference.values(curve)
        is_government = given.get("issuer_category") == "government"
        return is_government or given.get("bucket") in rules.sa.default.sovereign_buckets

    named = {name for name in reference.rows if name.startswith("CS/") and name.count("/") == 1}
    lacking = named - history.curves.keys() - {"CS/"}
    added = [f"{curve}/0D" for curve in sorted(lacking) if is_sovereign(curve)]
    return history.with_zeros(added) if added and history.names else history


def held_still(factors: pl.DataFrame, history: History) -> pl.DataFrame:
    """Adds `is_assumed`. No scenario moves such a spread, so it needs no observations."""
    is_real = ~pl.col("factor").is_in(pl.Series(history.assumed, dtype=pl.String).implode())
    return factors.with_columns(pl.col("relative", "in_model") & is_real, is_assumed=~is_real)


def note_unconfirmed(factors: pl.DataFrame, reference: Reference, findings: Findings) -> None:
    """The history may only have lost its column."""
    curves = factors.filter("is_assumed")["curve"]
    if unconfirmed := [own for own in curves if reference.values(own).get("risk_free") != "yes"]:
        cause = f"no history gives the spread of {listed(unconfirmed)}, so it stays at zero"
        message = f"{cause}; if that is meant, set this to yes"
        row = reference.rows[unconfirmed[0]][ROW]
        findings.omit(Problem(reference.file, message, row, "risk_free"), cause)
