"""Equity position risk (A.2, MAR40.41-52)."""

import polars as pl

from riskgrid.approaches.building_blocks.formulas.charges import Charges, total
from riskgrid.grouping import net, split
from riskgrid.rules.blocks import BlockChoices, Equity
from riskgrid.rules.legs import AMOUNT, KIND

STRATEGY = pl.col("arbitrage")
ARBITRAGE = {
    "arbitrage": pl.String,
    "against": pl.String,
    "matched": pl.Float64,
    "charge": pl.Float64,
}


def specific_weight(rules: Equity, choices: BlockChoices) -> pl.Expr:
    share = rules.diversified_specific if choices.diversified else rules.specific
    return pl.when("is_diversified").then(rules.index).otherwise(share)


def equity_risk(legs: pl.DataFrame, rules: Equity, choices: BlockChoices) -> Charges:
    """A leg with `specific_only` is in a scenario matrix, which has its general risk."""
    legs = legs.filter(KIND == "equity").with_columns(
        specific=AMOUNT, general=pl.when("specific_only").then(0.0).otherwise(AMOUNT)
    )
    parts, strategies = [legs.filter(STRATEGY.is_null())], []
    for name, own in split(legs.drop_nulls("arbitrage"), "arbitrage").items():
        left, *row = _arbitrage(own, rules)
        parts.append(left)
        strategies.append((name, *row))
    arbitrage = pl.DataFrame(strategies, ARBITRAGE, orient="row")

    names = net(pl.concat(parts), ["market", "name", "is_diversified"], "specific", "general")
    gross = pl.col("specific").abs()
    names = names.with_columns(
        gross=gross, net="general", specific=gross * specific_weight(rules, choices)
    )
    markets = net(names, ["market"], "gross", "net", "specific").with_columns(
        general=pl.col("net").abs() * rules.general
    )
    amounts = {
        ("equity", "specific"): total(markets["specific"]) + total(arbitrage["charge"]),
        ("equity", "general"): total(markets["general"]),
    }
    return Charges(amounts, {"equity_markets": markets, "equity_arbitrage": arbitrage})


def _arbitrage(legs: pl.DataFrame, rules: Equity) -> tuple[pl.DataFrame, str, float, float]:
    """What stays open, what the index is held against, the matched amount and its charge."""
    has_basket = not legs["is_index"].all()
    side = pl.col("is_index") if has_basket else AMOUNT > 0
    one, other = (total(legs.filter(chosen)["amount"]) for chosen in (side, ~side))
    # An index that is not diversified is weighed as a share, and only its own basket hedges it.
    if one * other >= 0 or not (has_basket or legs["is_diversified"].all()):
        return legs, "nothing", 0.0, 0.0
    matched = min(abs(one), abs(other))
    open_share = 1 - matched / pl.when(side).then(abs(one)).otherwise(abs(other))
    if has_basket:  # both sides are carved out, and each pays for execution risk (A.2.9)
        return (
            legs.with_columns(pl.col("specific", "general") * open_share),
            "basket",
            matched,
            2 * rules.index * matched,
        )
    return (
        legs.with_columns(pl.col("specific") * open_share),
        "index",
        matched,
        rules.index * matched,
    )  # A.2.8
