"""Commodity risk, by the maturity ladder or the simplified approach (A.4, MAR40.63-73)."""

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks.formulas.charges import Charges, total
from riskgrid.grouping import long_and_short, net
from riskgrid.rules.blocks import BlockChoices, Commodity, band_names, band_of
from riskgrid.rules.legs import AMOUNT, KIND


def commodity_risk(legs: pl.DataFrame, rules: Commodity, choices: BlockChoices) -> Charges:
    # Contracts for the same day offset. A row of the table of positions has an `issue` of its own.
    held = net(legs.filter(KIND == "commodity"), ["name", "years", "issue"], "amount")
    names = net(held.with_columns(net=AMOUNT, gross=AMOUNT.abs()), ["name"], "net", "gross")
    tables, basis = {}, names["gross"] * rules.gross
    if choices.commodities == "ladder" and len(names):
        ladders = [
            _ladder(name, own, rules) for (name,), own in held.group_by("name", maintain_order=True)
        ]
        basis = pl.Series([total(own["spread"]) + total(own["carry"]) for own in ladders])
        tables["commodity_ladder"] = pl.concat(ladders)
    names = names.with_columns(outright=pl.col("net").abs() * rules.net, basis=basis)
    charge = total(names["outright"]) + total(names["basis"])
    return Charges({("commodity", "general"): charge}, tables | {"commodities": names})


def _ladder(name: str, legs: pl.DataFrame, rules: Commodity) -> pl.DataFrame:
    bands, count = band_of(legs["years"], rules.months), len(rules.months) + 1
    long, short = long_and_short(bands, legs["amount"], count)
    matched, left, carried = np.minimum(long, short), long - short, np.zeros(count)
    for band in range(count):  # only what a later band offsets is carried, from the nearest first
        for earlier in reversed(range(band)):
            if left[earlier] * left[band] < 0:
                amount = min(abs(left[earlier]), abs(left[band]))
                left[[earlier, band]] -= np.sign(left[[earlier, band]]) * amount
                matched[band] += amount
                carried[earlier:band] += amount
    columns = {"long": long, "short": short, "matched": matched, "carried_on": carried}
    charges = {"spread": 2 * matched * rules.spread, "carry": carried * rules.carry}
    return pl.DataFrame({"name": name, "band": band_names(rules.months), **columns, **charges})
