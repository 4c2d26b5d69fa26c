"""Bonds that default swaps hedge on one and the same curve.

The model must capture the basis between the two (MAR31.4). On one curve it never moves, and only a
history of both spreads can show how far it does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.owners import desks_by_task
from riskgrid.approaches.scope import ON_FUNDS, SCOPES
from riskgrid.approaches.standardised.bumps import spread_deltas
from riskgrid.approaches.standardised.sensitivities import SCHEMA, SENSITIVITIES
from riskgrid.approaches.standardised.shift_keys import CREDIT_BASES, HAS_BASIS
from riskgrid.approaches.standardised.shifter import Shifter
from riskgrid.engine.grid import Future, Grid
from riskgrid.engine.portfolio import Portfolio
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import Calculated, Shard
from riskgrid.grouping import net
from riskgrid.market.market import Market
from riskgrid.market.refine import with_pillars
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.wording import listed

ROUNDING = 1e-9  # of the desks' gross sensitivities: what is left of trades that cancel
LEAST_SHARE = (
    0.02  # of the same, at one tenor; less may be a swap's premiums, which go the other way
)
AMOUNT = pl.col("amount")


@dataclass(frozen=True)
class SpreadDeltas:
    """The engine's calculator of just these sensitivities."""

    market: Market = field(repr=False)
    rules: StandardisedRules = field(repr=False)

    @cached_property
    def shifter(self) -> Shifter:
        finer = with_pillars(self.market, {"CS": self.rules.credit.tenors})
        return Shifter(finer, spread_deltas(finer, self.rules), [])

    def __getstate__(self) -> dict[str, Any]:
        return {"market": self.market, "rules": self.rules}

    def __call__(self, shard: Shard) -> Calculated:
        curves = shard.market.factors["curve"][shard.portfolio.factor_rows]
        if not curves.str.starts_with("CS/").any():
            return Calculated()
        shifter = self.shifter
        portfolio = Portfolio(shard.netted, len(shard.trades), shifter.labels, shifter.market)
        batches = (shifter.priced(batch, today) for batch, today in portfolio.priced)
        rows = shifter.keys.rows([change for batch in batches for change in shifter.shift(batch)])
        rows = pl.concat([SCHEMA.to_frame(), rows], how="diagonal")
        rows = rows.with_columns(is_on_fund=shard.scope == ON_FUNDS)
        rows = net(rows.filter(SCOPES[shard.scope].sensitivities), SCHEMA.names()[:-1], "amount")
        return Calculated(tables={SENSITIVITIES: rows})


def calculators(inputs: Inputs) -> list[SpreadDeltas]:
    """Return what a job without standardised shifts needs, if it has a model and may hold swaps."""
    catalogue, types = inputs.book.catalogue, inputs.book.columns
    products = (catalogue.products[type] for type in types)
    has_swaps = any(product.booking.is_protection or product.at_default for product in products)
    if inputs.coverage.in_job("imcc") or not has_swaps:
        return []
    return [SpreadDeltas(inputs.market, inputs.rules.sa)]


def start(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, desks: list[str], grid: Grid
) -> list[Future[pl.DataFrame]]:
    """Submit the tasks that add up these desks' spread sensitivities, for `omissions`."""
    has_spreads = inputs.market.factors["curve"].str.starts_with("CS/").any()
    if inputs.coverage.in_job("imcc") or not (desks and has_spreads):
        return []
    shares = desks_by_task(desks, inputs.book.size)
    return [grid.submit(_by_basis, inputs, revalued, share) for share in shares]


def _by_basis(inputs: Inputs, revalued: Revalued, desks: list[str]) -> pl.DataFrame:
    modelled = inputs.market.factors.filter("in_model")["curve"].unique().implode()
    rows = revalued.table(SENSITIVITIES, SCHEMA, desks)
    rows = rows.filter(HAS_BASIS, pl.col("group").is_in(modelled))
    return net(rows, ["desk", "group", "label1", "label2"], "amount").rename({"group": "curve"})


def omissions(parts: Sequence[pl.DataFrame], group_of: Mapping[str, str]) -> dict[str, list[str]]:
    """Return the cause and its desks, if an offsetting group's bonds and swaps offset on a curve.

    Where the two lose together, one curve overstates their risk, and nothing is missing.
    """
    if not parts:
        return {}
    group = pl.col("desk").cast(pl.String).replace_strict(dict(group_of), return_dtype=pl.String)
    rows, keys = pl.concat(parts).with_columns(group=group), ["group", "curve"]
    bonds, swaps = (AMOUNT.filter(pl.col("label2") == basis).sum() for basis in CREDIT_BASES)
    is_material = pl.min_horizontal(bonds.abs(), swaps.abs()) > ROUNDING * AMOUNT.abs().sum()
    curves = rows.group_by(keys).agg(offsets=(bonds * swaps < 0) & is_material)
    # Other bonds may hide a hedge in the curve's sum, though not at its own tenor.
    is_large = pl.min_horizontal(bonds.abs(), swaps.abs()) > LEAST_SHARE * pl.col("gross").first()
    with_gross = rows.with_columns(gross=AMOUNT.abs().sum().over(keys))
    tenors = with_gross.group_by(*keys, "label1").agg(offsets=(bonds * swaps < 0) & is_large)
    offsetting = pl.concat([curves, tenors.drop("label1")]).filter("offsets")
    if (hedged := rows.join(offsetting, on=keys, how="semi")).is_empty():
        return {}
    cause = (
        f"bonds and default swaps offset on one curve, {listed(hedged['curve'].unique().sort())},"
        " so the model lacks their basis (MAR31.4); give the swaps a curve of their own, with the"
        " same obligor"
    )
    return {cause: hedged["desk"].unique().sort().to_list()}
