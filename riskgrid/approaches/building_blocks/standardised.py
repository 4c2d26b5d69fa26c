"""Each owner's standardised charge by the building blocks."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.building_blocks.formulas.charges import Charges, total
from riskgrid.approaches.building_blocks.formulas.fx import is_negligible
from riskgrid.approaches.building_blocks.formulas.options import worst_cells
from riskgrid.approaches.building_blocks.formulas.total import added_up, building_blocks
from riskgrid.approaches.building_blocks.matrices import PREFIX, axes
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.owners import Owners, summed
from riskgrid.columns import ROW
from riskgrid.engine.reduction import Revalued
from riskgrid.errors import InputError, Problem
from riskgrid.grouping import net
from riskgrid.rules.blocks import BlockRules
from riskgrid.rules.legs import KIND
from riskgrid.settings.job import Job

CATEGORY = pl.col("category")
# Of the banking book, commodity risk counts, and FX risk unless it is structural (A.3.9).
IS_CHARGED = (
    ~pl.col("is_banking")
    | (CATEGORY == "commodity")
    | ((CATEGORY == "fx") & pl.col("structural").ne_missing("yes"))
)


def add_to(
    outcome: Outcome,
    job: Job,
    rules: BlockRules,
    legs: pl.DataFrame,
    revalued: Revalued,
    owners: Owners,
) -> None:
    legs = legs.filter(IS_CHARGED, CATEGORY.is_not_null())
    by_desk, grid = legs.partition_by("desk", as_dict=True), axes(rules, job.standardised)
    keys = sorted(key for key in revalued.pnl if key.startswith(PREFIX))
    vectors = {key: dict(revalued.pnl[key]) for key in keys}
    tables, cubes, is_exempt = defaultdict(list), [], False
    for owner, desks in owners.items():  # the bank comes first, and settles the exemption
        own = pl.concat([legs.clear(), *(by_desk[desk,] for desk in desks if (desk,) in by_desk)])
        matrices = {
            key.removeprefix(PREFIX): summed(vectors[key], desks, (*map(len, grid),))
            for key in keys
        }
        held = {
            name: pnl for name, pnl in matrices.items() if vectors[PREFIX + name].keys() & {*desks}
        }
        charges = _joined(
            [*building_blocks(own, rules, job.standardised, job.currency), worst_cells(held, *grid)]
        )
        if owner == BANK and job.standardised.fx_exemption:
            is_exempt = _is_exempt(outcome, job, rules, charges.tables["fx_positions"])
        outcome.figures[owner]["sa"] = _figures(charges, rules, is_exempt)
        cubes.append(list(matrices.values()))
        for name, table in charges.tables.items():
            tables[name].append(
                table.select(pl.lit(owner).alias("owner"), pl.all()) if len(table) else None
            )
    outcome.tables |= {
        name: pl.concat(kept)
        for name, some in tables.items()
        if (kept := [t for t in some if t is not None])
    }

    charged = [outcome.figures[owner]["sa"]["total"] for owner in owners]
    arrays = xr.Dataset({"sa": ("owner", charged)}, {"owner": list(owners)})
    if keys:
        coords = {
            "underlying": [key.removeprefix(PREFIX) for key in keys],
            "volatility": grid[0],
            "price": grid[1],
        }
        arrays = arrays.assign_coords(coords).assign(
            scenario_matrix=(("owner", *coords), np.array(cubes))
        )
    outcome.arrays.append(arrays)
    if (legs.filter(KIND == "equity")["market"] == "EUR").any():
        outcome.warnings.append(
            "shares in EUR without a market count as one national market, and so offset"
        )


def _joined(parts: list[Charges]) -> Charges:
    return Charges(
        {key: amount for part in parts for key, amount in part.amounts.items()},
        {name: table for part in parts for name, table in part.tables.items()},
    )


def _figures(charges: Charges, rules: BlockRules, is_exempt: bool) -> dict[str, Any]:
    amounts = {
        key: amount for key, amount in charges.amounts.items() if not (is_exempt and key[0] == "fx")
    }
    matrices = charges.tables["scenario_matrices"].select(
        pl.format("{}/{}", "category", "underlying"), "charge"
    )
    return added_up(amounts, rules) | {
        "fx_exempt": is_exempt,
        "scenario_matrices": dict(matrices.rows()),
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
    """A basket is carved out only if it represents enough of its index (A.2.9)."""
    problems = []
    for (strategy,), own in (
        legs.filter(IS_CHARGED, CATEGORY.is_not_null(), KIND == "equity")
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
        problems.append(
            Problem(file, f"the strategy {strategy} {message}", own[ROW][0], "arbitrage")
        )
    if problems:
        raise InputError(problems)
