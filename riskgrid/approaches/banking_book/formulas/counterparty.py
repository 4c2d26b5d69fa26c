"""Exposure to counterparties of unlisted derivatives (Basel II, annex 4)."""

import numpy as np
import polars as pl

from riskgrid.grouping import net
from riskgrid.rules.banking import CounterpartyRules
from riskgrid.rules.blocks import band_of

SET = ["counterparty", "netting_set"]
HEDGING_SET = [*SET, "class", "hedging_set"]
SUMS = ("value", "gross", "add_on")
VALUE = pl.col("value")


def gross_exposure(trades: pl.DataFrame, rules: CounterpartyRules) -> pl.DataFrame:
    """By netting set, the sums of `value`, `gross` and `add_on`; from each trade's `value`,
    `notional`, `class` and `years`."""
    table = np.array(list(rules.add_ons.values()))
    rows = trades["class"].cast(pl.Enum(list(rules.add_ons))).to_physical().to_numpy()
    factor = pl.Series(table[rows, band_of(trades["years"], rules.months)])
    # A seller of protection can lose no more than the `premiums` still due (Basel II, 707).
    add_on = pl.min_horizontal(pl.col("notional") * factor, "premiums")
    return net(trades.with_columns(gross=VALUE.clip(0), add_on=add_on), SET, *SUMS)


def current_exposure(gross: pl.DataFrame, rules: CounterpartyRules) -> pl.DataFrame:
    """By netting set, before collateral; from `gross_exposure`, of the book or of its parts."""
    # With nothing to replace, there is no sign that netting helps.
    net_to_gross = pl.when(pl.col("gross") > 0).then(VALUE.clip(0) / pl.col("gross")).otherwise(1.0)
    add_on = pl.col("add_on") * (rules.gross_share + (1 - rules.gross_share) * net_to_gross)
    return net(gross, SET, *SUMS).select(*SET, "value", add_on=add_on)


def risk_positions(
    values: pl.DataFrame, positions: pl.DataFrame, rules: CounterpartyRules
) -> pl.DataFrame:
    """By netting set: its hedging sets' net positions, each times its factor, as `add_on`."""
    hedging_sets = net(positions, HEDGING_SET, "position")
    factor = pl.col("class").replace_strict(rules.factors, return_dtype=pl.Float64)
    add_ons = net(
        hedging_sets.with_columns(add_on=pl.col("position").abs() * factor), SET, "add_on"
    )
    sets = net(values, SET, "value").join(add_ons, on=SET, how="left", maintain_order="left")
    return sets.with_columns(pl.col("add_on").fill_null(0.0))


def exposure(method: str, rules: CounterpartyRules) -> pl.Expr:
    if method == "standardised":
        return rules.beta * pl.max_horizontal(VALUE - pl.col("collateral"), "add_on")
    return (VALUE.clip(0) + pl.col("add_on") - pl.col("collateral")).clip(0)
