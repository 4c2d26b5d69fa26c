"""Options beyond their delta: gamma and vega, scenario matrices, and the simplified method
(A.5)."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks.formulas.charges import Charges, total
from riskgrid.approaches.building_blocks.formulas.equity import specific_weight
from riskgrid.approaches.building_blocks.formulas.rates import specific_weights
from riskgrid.grouping import net
from riskgrid.rules.blocks import CATEGORIES, BlockChoices, BlockRules
from riskgrid.rules.legs import AMOUNT, KIND

MATRICES = {"category": pl.String, "underlying": pl.String} | dict.fromkeys(
    ("volatility", "price", "charge"), pl.Float64
)


def _by_category(table: pl.DataFrame, part: str, column: str) -> dict[tuple[str, str], float]:
    return {(name, part): total(table.filter(category=name)[column]) for name in CATEGORIES}


def gamma_and_vega(legs: pl.DataFrame) -> Charges:
    """By underlying: net gamma where it is negative, and net vega of either sign (A.5.7)."""
    impacts = {
        kind: pl.when(kind == KIND).then(AMOUNT).otherwise(0.0) for kind in ("gamma", "vega")
    }
    held = legs.filter(KIND.is_in(list(impacts))).select("category", underlying="name", **impacts)
    table = net(held, ["category", "underlying"], *impacts).with_columns(
        gamma_charge=(-pl.col("gamma")).clip(0), vega_charge=pl.col("vega").abs()
    )
    amounts = _by_category(table, "gamma", "gamma_charge") | _by_category(
        table, "vega", "vega_charge"
    )
    return Charges(amounts, {"gamma_and_vega": table})


def worst_cells(
    matrices: Mapping[str, np.ndarray], volatilities: np.ndarray, prices: np.ndarray
) -> Charges:
    """The largest loss in each matrix, whose key is CATEGORY/UNDERLYING (A.5.11)."""
    rows = []
    for key, pnl in sorted(matrices.items()):
        row, column = np.unravel_index(pnl.argmin(), pnl.shape)
        rows.append(
            (*key.split("/", 1), volatilities[row], prices[column], max(-pnl.min(), 0.0) + 0.0)
        )
    table = pl.DataFrame(rows, MATRICES, orient="row")
    return Charges(_by_category(table, "scenario_matrix", "charge"), {"scenario_matrices": table})


def purchased_options(
    legs: pl.DataFrame, rules: BlockRules, choices: BlockChoices
) -> tuple[Charges, pl.DataFrame]:
    """Table 8; and the legs that are left, once options and their hedges are carved out."""
    # An option that is no trade of its own has no share `held`, and keeps its delta-plus charge.
    options = legs.filter(KIND == "option", pl.col("held").is_not_null())
    is_carved_out = pl.col("is_delta") & pl.col("id").is_in(options["id"].implode())
    options = options.with_columns(pl.col("amount", "notional", "in_the_money") * pl.col("held"))
    options = options.with_columns(weight=_weights(options, rules, choices)).filter(
        pl.col("notional") > 0
    )
    hedges = _hedges(legs, options)
    hedged = net(hedges, ["hedges"], "used").rename({"hedges": "id", "used": "hedged"})
    options = options.join(hedged, on="id", how="left", maintain_order="left").with_columns(
        pl.col("hedged").fill_null(0.0)
    )

    whole, share = pl.col("notional") * pl.col("weight"), pl.col("hedged") / pl.col("notional")
    with_hedge = (whole - pl.col("in_the_money").fill_null(0.0)).clip(0)
    table = options.select(
        *("id", "category", "name", "weight", "hedged", "in_the_money"),
        underlying_value="notional",
        option_value="amount",
        charge=share * with_hedge + (1 - share) * pl.min_horizontal(whole, AMOUNT),
    )
    left = legs.filter(~is_carved_out).join(
        hedges["id", "carved"], on="id", how="left", maintain_order="left"
    )
    kept = pl.when(KIND != "rate").then(1 - pl.col("carved")).fill_null(1.0)
    charges = Charges(
        _by_category(table, "purchased_options", "charge"), {"purchased_options": table}
    )
    return charges, left.with_columns(AMOUNT * kept).drop("carved")


def _weights(options: pl.DataFrame, rules: BlockRules, choices: BlockChoices) -> pl.Expr:
    """Specific and general together."""
    debt = rules.ladder.weigh(choices.rates, options)[1] + specific_weights(options, rules.specific)
    general = {name: rules.price_move(name) for name in CATEGORIES[1:]}
    weight = pl.col("category").replace_strict(
        general, default=pl.Series(debt), return_dtype=pl.Float64
    )
    return weight + pl.when(category="equity").then(
        specific_weight(rules.equity, choices)
    ).otherwise(0.0)


def _hedges(legs: pl.DataFrame, options: pl.DataFrame) -> pl.DataFrame:
    """Long cash with a put, or short with a call: how much of each is `used`, and its share
    `carved`."""
    first_currency = pl.when(category="fx").then(
        pl.col("name").str.replace(r"^([A-Z]{3})[A-Z]{3}$", "$1")
    )
    wanted = options.select(
        hedges="id", name=first_currency.otherwise("name"), side=-pl.col("sign"), room="notional"
    )
    hedges = legs.filter(~pl.col("is_delta"), KIND.is_in(["equity", "commodity", "fx"]))
    hedges = hedges.join(wanted, on=["hedges", "name"], maintain_order="left").filter(
        AMOUNT * pl.col("side") > 0
    )
    offered = net(hedges.with_columns(offered=AMOUNT.abs()), ["hedges"], "offered")
    carved = (pl.col("room") / pl.col("offered")).clip(0, 1)
    return hedges.join(offered, on="hedges", maintain_order="left").select(
        "id", "hedges", carved=carved, used=carved * AMOUNT.abs()
    )
