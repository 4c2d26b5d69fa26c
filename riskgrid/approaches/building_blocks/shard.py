"""A shard's share of the building blocks: its legs, and its scenario matrices."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks.derived_legs import LegDeriver
from riskgrid.approaches.building_blocks.legs import LegValuer
from riskgrid.approaches.building_blocks.matrices import MEMBERS, Matrices
from riskgrid.approaches.building_blocks.national_markets import NationalMarkets
from riskgrid.approaches.building_blocks.note_legs import note_legs
from riskgrid.approaches.building_blocks.plugin_legs import plugin_legs
from riskgrid.approaches.building_blocks.underlyings import Underlyings
from riskgrid.approaches.scope import BANKING, SCOPES
from riskgrid.book.products.product import Product
from riskgrid.columns import ROW, term
from riskgrid.engine.netting import by_product
from riskgrid.engine.portfolio import Portfolio
from riskgrid.engine.request import Calculated, Shard
from riskgrid.grouping import net
from riskgrid.rules import load_rules
from riskgrid.rules.blocks import CATEGORIES, BlockChoices, BlockRules
from riskgrid.rules.legs import AMOUNT, KIND, legs_of
from riskgrid.rules.legs import SCHEMA as OF_A_LEG
from riskgrid.rules.model import Rules
from riskgrid_kernels.jit import Floats

LEGS = "legs"  # the table, of
SCHEMA = pl.Schema({**OF_A_LEG, "matrix": pl.String(), ROW: pl.UInt32()})


@dataclass(frozen=True)
class Legs:
    """The engine's calculator of legs, with any scenario matrices."""

    of_every_trade: bool  # or else of the banking book's
    rules: BlockRules = field(repr=False)
    choices: BlockChoices = field(repr=False)
    markets: NationalMarkets

    @classmethod
    def of(
        cls, rules: Rules, choices: BlockChoices, markets: NationalMarkets, *, of_every_trade: bool
    ) -> "Legs":
        """Under other rules only the legs' values are used, which no building block changes."""
        blocks = rules.blocks or load_rules("basel-1996").blocks
        assert blocks
        return cls(of_every_trade, blocks, choices, markets)

    def __call__(self, shard: Shard) -> Calculated:
        if not (self.of_every_trade or shard.scope in BANKING):
            return Calculated()
        categories = CATEGORIES if self.choices.options == "scenario-matrix" else ()
        carved_out = [name for name in categories if name in SCOPES[shard.scope].classes]
        markets = dict(self.markets.by_curve(shard.market.factors).rows())
        underlyings = Underlyings(shard.market, self.rules, self.choices, markets)
        table, pnl = legs_and_matrices(
            shard.trades,
            shard.products,
            shard.portfolio,
            underlyings,
            carved_out,
            is_banking=shard.scope in BANKING,
        )
        if shard.scope not in BANKING:  # a quarter of the legs, which only the banking book reads
            table = table.filter(KIND != "repricing")
        return Calculated(pnl, {LEGS: table})


def legs_and_matrices(
    trades: pl.DataFrame,
    products: Mapping[str, Product],
    portfolio: Portfolio,
    underlyings: Underlyings,
    carved_out: list[str],
    *,
    is_banking: bool = False,
) -> tuple[pl.DataFrame, dict[str, Floats]]:
    """Legs by `trade`, with the category of any `matrix` that has them. Options of the
    `carved_out` categories go to matrices."""
    market, valuer = underlyings.market, LegValuer(underlyings)
    matrices, deriver = Matrices(underlyings, valuer, carved_out), LegDeriver(underlyings, valuer)
    is_hedge = trades.with_columns(is_hedge=term(trades, "hedges").is_not_null())["is_hedge"]
    stated = trades.with_columns(seniority=term(trades, "seniority").cast(pl.String))["seniority"]
    legs: list[pl.DataFrame] = []
    for product, alike in by_product(trades, products, market):
        described = list(product.notionals(alike, market)) if product.notionals else []
        if is_banking and product.booking.contract == "cash":  # no rule reads their bullets
            described = [part._replace(bullets=None) for part in described]
        derived = [note_legs(note, deriver) for note in described if note.kind == "note"]
        derived += () if product.notionals else plugin_legs(product, alike, deriver)
        parts = [
            *(rows for part in described if part.kind != "note" for rows in valuer.of(part)),
            *(rows for part in derived for rows in part.legs),
        ]
        legs += (_with_seniority(rows, stated, product) for rows in parts)
        if not carved_out:
            continue
        options = [part for part in described if part.kind in ("option", "rate_option")]
        for option in options:
            matrices.add_options(option)
        for part in derived:
            matrices.add(part.underlyings, part.positions)
        tables = (*(option.table for option in options), *(part.underlyings for part in derived))
        holders = pl.concat([alike["trade"].clear(), *(table["trade"] for table in tables)])
        hedges = alike.filter(is_hedge[alike["trade"]], ~pl.col("trade").is_in(holders.implode()))
        if len(hedges):
            matrices.add_hedges(product, hedges)

    members = pl.concat([MEMBERS.to_frame(), *matrices.members])
    values = _by_currency(portfolio, valuer, members).with_columns(matrix=pl.lit(None, pl.String))
    charged = [_in_matrices(pl.concat(legs), members)] if legs else []
    table = pl.concat([values, *charged]).filter((AMOUNT != 0) | (KIND == "option"))
    return table, dict(matrices.pnl)


def _with_seniority(legs: pl.DataFrame, stated: pl.Series, product: Product) -> pl.DataFrame:
    """Add each trade's rank to its `issue`: debt of two ranks is not identical (MAR40.5, 40.16)."""
    if not legs["issue"].count():
        return legs
    usual = (product.claim and product.claim.seniority) or "senior"
    return legs.with_columns(pl.col("issue") + " " + stated[legs["trade"]].fill_null(usual))


def _by_currency(portfolio: Portfolio, valuer: LegValuer, members: pl.DataFrame) -> pl.DataFrame:
    """Return what each trade is worth in each currency (A.3.3, A.3.7).

    A matrix on a pair moves one currency against the other, so what it has revalued is still a
    position in that other. A fee beside an option is not revalued, and stays in its own.
    """
    parts = []
    for batch, today in portfolio.priced:
        netted, unit = batch.netted, np.full(len(batch.netted.table), np.nan)
        unit[batch.members] = today
        held = ~np.isnan(unit[netted.position])
        currency = netted.table["currency"].cast(pl.String)[netted.position[held]]
        value = (netted.quantity * unit[netted.position])[held]
        parts.append(
            pl.DataFrame({"trade": netted.trade[held], "currency": currency, "amount": value})
        )
    worth = net(pl.concat(parts), ["trade", "currency"], "amount")
    worth = worth.with_columns(valuer.converted(AMOUNT))
    if len(
        on_pairs := members.drop_nulls("still").unique("trade", keep="first", maintain_order=True)
    ):
        hedges, options = on_pairs.filter("is_whole"), on_pairs.filter(~pl.col("is_whole"))
        worth = worth.update(hedges.select("trade", currency="still"), on="trade")
        moved = [
            options.select("trade", "currency", amount=-pl.col("value")),
            options.select("trade", currency="still", amount="value"),
        ]
        worth = net(pl.concat([worth, *moved]), ["trade", "currency"], "amount")
    return legs_of("fx", worth, "trade", name="currency")


def _in_matrices(legs: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Add the categories of the matrices that have each leg.

    A hedge goes whole. Of a note with a cap, or an option with a fee, only the option goes.
    """
    of_trades = members.group_by("trade").agg(
        pl.col("matrix").unique().sort().str.join(" "), pl.col("is_whole").any()
    )
    is_member = pl.col("is_whole") | pl.col("is_delta") | (KIND == "option")
    return (
        legs.join(of_trades, on="trade", how="left", maintain_order="left")
        .with_columns(matrix=pl.when(is_member).then("matrix"))
        .drop("is_whole")
    )
