"""Each owner's standardised charge by the building blocks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import fsum
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.building_blocks.formulas.charges import Charges, total
from riskgrid.approaches.building_blocks.formulas.fx import is_negligible
from riskgrid.approaches.building_blocks.formulas.options import worst_cells
from riskgrid.approaches.building_blocks.formulas.total import added_up, building_blocks
from riskgrid.approaches.building_blocks.matrices import PREFIX, axes
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.offsetting import Offsetting
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.owners import summed
from riskgrid.columns import ROW
from riskgrid.engine.reduction import Revalued
from riskgrid.errors import InputError, Problem
from riskgrid.grouping import net
from riskgrid.rules.blocks import BlockChoices, BlockRules
from riskgrid.rules.legs import AMOUNT, KIND
from riskgrid.settings.job import Job
from riskgrid_kernels.jit import Floats

CATEGORY = pl.col("category")
# Of the banking book, commodity risk counts, and FX risk unless it is structural (A.3.9).
IS_CHARGED = CATEGORY.is_not_null() & (
    ~pl.col("is_banking")
    | (CATEGORY == "commodity")
    | ((CATEGORY == "fx") & pl.col("structural").ne_missing("yes"))
)
# The formulas read only the longs and shorts of these kinds, by these columns.
IS_SUMMED = KIND.is_in(["fx", "gamma", "vega"])
SUMMED_BY = ("desk", "kind", "category", "name", "specific_only")


class Charged(NamedTuple):
    charges: Charges
    matrices: dict[str, Floats]  # every one that the bank has, by CATEGORY/UNDERLYING
    lacks_markets: bool  # it holds shares in EUR that name none


def charged_legs(legs: pl.DataFrame, choices: BlockChoices) -> pl.DataFrame:
    """As few as give the same charge, since one task holds all of the bank's."""
    if choices.options == "simplified":  # it alone reads option legs, each with its own hedges
        return legs.filter(IS_CHARGED)
    summed = legs.lazy().filter(IS_CHARGED, IS_SUMMED).select(*SUMMED_BY, AMOUNT, long=AMOUNT > 0)
    sums = net(summed.collect(), [*SUMMED_BY, "long"], "amount").drop("long")
    return pl.concat([legs.filter(IS_CHARGED, ~IS_SUMMED, KIND != "option"), sums], how="diagonal")


def charge(
    desks: list[str], legs: pl.DataFrame, revalued: Revalued, job: Job, rules: BlockRules
) -> Charged:
    """One owner's, from the `charged_legs` of its desks."""
    grid = axes(rules, job.standardised)
    vectors = {
        key.removeprefix(PREFIX): revalued.pnl[key]
        for key in sorted(revalued.pnl)
        if key.startswith(PREFIX)
    }
    matrices = {name: summed(own, desks, (*map(len, grid),)) for name, own in vectors.items()}
    held = {name: pnl for name, pnl in matrices.items() if vectors[name].keys() & {*desks}}
    blocks = building_blocks(legs, rules, job.standardised, job.currency)
    lacks_markets = ((legs["kind"] == "equity") & (legs["market"] == "EUR")).any()
    return Charged(_joined([*blocks, worst_cells(held, *grid)]), matrices, lacks_markets)


def add_to(
    outcome: Outcome,
    job: Job,
    rules: BlockRules,
    by_portfolio: Mapping[str, Charged],
    offsetting: Offsetting,
) -> None:
    by_owner, tables = offsetting.with_sums(by_portfolio, _summed), defaultdict(list)
    bank = by_owner[BANK]
    is_exempt = job.standardised.fx_exemption and _is_exempt(
        outcome, job, rules, bank.charges.tables["fx_positions"]
    )
    for owner, (charges, *_) in by_owner.items():
        outcome.figures[owner]["sa"] = _figures(charges, rules, is_exempt)
        for name, table in charges.tables.items() if owner in by_portfolio else ():
            if len(table):
                tables[name].append(table.select(pl.lit(owner).alias("owner"), pl.all()))
    outcome.tables |= {name: pl.concat(some) for name, some in tables.items()}

    totals = [outcome.figures[owner]["sa"]["total"] for owner in by_owner]
    arrays = xr.Dataset({"sa": ("owner", totals)}, {"owner": list(by_owner)})
    if bank.matrices:
        volatilities, prices = axes(rules, job.standardised)
        coords = {"underlying": list(bank.matrices), "volatility": volatilities, "price": prices}
        cubes = np.array([list(own.matrices.values()) for own in by_owner.values()])
        arrays = arrays.assign_coords(coords).assign(scenario_matrix=(("owner", *coords), cubes))
    outcome.arrays.append(arrays)
    if bank.lacks_markets:
        outcome.warnings.append(
            "shares in EUR without a market or country count as one national market, and so offset"
        )


def _summed(parts: Sequence[Charged]) -> Charged:
    """Add up the charges of portfolios that may not offset. Their working stays row by row."""
    amounts = {
        key: fsum(part.charges.amounts.get(key, 0.0) for part in parts)
        for key in sorted({key for part in parts for key in part.charges.amounts})
    }
    tables = {
        name: pl.concat(part.charges.tables[name] for part in parts)
        for name in ("fx_positions", "scenario_matrices")
    }
    matrices = {
        name: np.sum([p.matrices[name] for p in parts], axis=0) for name in parts[0].matrices
    }
    return Charged(Charges(amounts, tables), matrices, any(part.lacks_markets for part in parts))


def _joined(parts: list[Charges]) -> Charges:
    return Charges(
        {key: amount for part in parts for key, amount in part.amounts.items()},
        {name: table for part in parts for name, table in part.tables.items()},
    )


def _figures(charges: Charges, rules: BlockRules, is_exempt: bool) -> dict[str, Any]:
    amounts = {
        key: amount for key, amount in charges.amounts.items() if not (is_exempt and key[0] == "fx")
    }
    matrices: dict[str, float] = defaultdict(float)
    for row in charges.tables["scenario_matrices"].to_dicts():
        matrices["{category}/{underlying}".format(**row)] += row["charge"]
    return added_up(amounts, rules) | {
        "fx_exempt": is_exempt,
        "scenario_matrices": dict(matrices),
    }


def _is_exempt(outcome: Outcome, job: Job, rules: BlockRules, positions: pl.DataFrame) -> bool:
    assert job.capital
    is_small = is_negligible(positions, job.capital.tiers_1_and_2, rules.fx)
    if not is_small:
        outcome.warnings.append(
            "the FX position is too large for the exemption of A.3.13, and is charged"
        )
    return is_small


def check_baskets(
    file: str, legs: pl.DataFrame, constituents: Mapping[str, pl.DataFrame], rules: BlockRules
) -> None:
    """A basket is carved out only if it represents enough of its index (A.2.9). `legs` are an
    offsetting group's `charged_legs`."""
    problems = []
    for (strategy,), own in (
        legs.filter(KIND == "equity")
        .drop_nulls("arbitrage")
        .group_by("arbitrage", maintain_order=True)
    ):
        indices = own.filter("is_index")["name"].unique()
        basket = net(own.filter(~pl.col("is_index")), ["name"], "amount")
        if basket.is_empty():
            continue
        members = constituents.get(f"EQ/{indices[0]}") if len(indices) == 1 else None
        if members is None:
            message = "needs one index, with its constituents, to hold its basket against"
        else:
            weights = members.select(
                "weight", name=pl.col("constituent").str.strip_prefix("EQ/")
            ).join(basket, on="name")
            share = (pl.col("amount") / total(basket["amount"])).clip(0, pl.col("weight"))
            if (
                covered := round(total(weights.select(share).to_series()), 12)
            ) >= rules.equity.basket_coverage:
                continue
            message = (
                f"covers {covered:.1%} of its index, and A.2.9 asks for"
                f" {rules.equity.basket_coverage:.0%}"
            )
        row = next(iter(own[ROW].drop_nulls()), None)  # a position has none
        problems.append(Problem(file, f"the strategy {strategy} {message}", row, "arbitrage"))
    if problems:
        raise InputError(problems)
