"""Foreign exchange risk by the shorthand method (A.3, MAR40.53-62)."""

import polars as pl

from riskgrid.approaches.building_blocks.formulas.charges import Charges, total
from riskgrid.grouping import net
from riskgrid.rules.blocks import Fx
from riskgrid.rules.legs import AMOUNT, GOLD, KIND


def fx_risk(legs: pl.DataFrame, rules: Fx, currency: str) -> Charges:
    held = legs.filter(KIND == "fx", pl.col("name") != currency)
    held = held.select("name", long=AMOUNT.clip(0), short=(-AMOUNT).clip(0), net=AMOUNT)
    positions = net(held, ["name"], "long", "short", "net")
    return Charges(
        {("fx", "general"): rules.weight * open_position(positions)}, {"fx_positions": positions}
    )


def open_position(positions: pl.DataFrame) -> float:
    """The greater of the net longs and the net shorts, and gold of either sign (A.3.12)."""
    currencies = positions.filter(pl.col("name") != GOLD)["net"]
    gold = positions.filter(name=GOLD)["net"]
    return max(total(currencies.clip(0)), total((-currencies).clip(0))) + total(gold.abs())


def is_negligible(positions: pl.DataFrame, capital: float, rules: Fx) -> bool:
    """A.3.13. A currency has a row for each offsetting group, and these do not net."""
    currencies = positions.filter(pl.col("name") != GOLD)
    gross = max(total(currencies["long"]), total(currencies["short"]))
    return (
        gross <= rules.exempt_gross * capital
        and open_position(positions) <= rules.exempt_net * capital
    )
