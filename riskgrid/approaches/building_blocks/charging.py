"""The tasks of the standardised charge: some desks at a time, and then each larger portfolio."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.building_blocks.described_legs import described_legs
from riskgrid.approaches.building_blocks.indices import looked_through
from riskgrid.approaches.building_blocks.standardised import (
    Charged,
    charge,
    charged_legs,
    check_baskets,
)
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.owners import DESK, desks_by_task
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.revaluation import Engine
from riskgrid.grouping import split
from riskgrid.store.exchange import Exchange

ByOwner = dict[str, Charged]


class SomeDesks(NamedTuple):
    charged: ByOwner
    legs: Mapping[str, pl.DataFrame]  # by desk; they stay in the store
    no_legs: pl.DataFrame


def charges(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, engine: Engine
) -> Future[ByOwner]:
    grid, common = engine.grid, (inputs, revalued)
    parts = [
        grid.submit(_charge_desks, *common, desks, engine.workspace.exchange)
        for desks in desks_by_task(inputs.model.desks, inputs.book.size)
    ]
    groups = [
        grid.submit(_charge_group, *common, owner, parts)
        for owner in inputs.offsetting.portfolios
        if not owner.startswith(DESK)
    ]
    return grid.submit(_in_order, tuple(inputs.offsetting.portfolios), parts, groups)


def legs_in(inputs: Inputs, revalued: Revalued, desks: Collection[str]) -> pl.DataFrame:
    factors, gold = inputs.market.factors, inputs.job.standardised.gold
    return described_legs(desks, revalued, inputs.legs, factors, inputs.rules.sa, gold)


def _charge_desks(
    inputs: Inputs, revalued: Revalued, desks: Sequence[str], exchange: Exchange
) -> SomeDesks:
    assert inputs.rules.blocks
    legs = charged_legs(legs_in(inputs, revalued, desks), inputs.job.standardised)
    legs = looked_through(legs, inputs.legs.indices)
    by_desk, none = split(legs, "desk"), legs.clear()
    common = revalued, inputs.job, inputs.rules.blocks
    charged = {DESK + desk: charge([desk], by_desk.get(desk, none), *common) for desk in desks}
    return SomeDesks(charged, exchange.put_each(by_desk), none)


def _charge_group(
    inputs: Inputs, revalued: Revalued, owner: str, parts: Sequence[SomeDesks]
) -> ByOwner:
    """Any portfolio above a desk."""
    desks, rules, files = (
        inputs.offsetting.portfolios[owner],
        inputs.rules.blocks,
        inputs.record.files,
    )
    assert rules
    held = (part.legs[desk] for desk in desks for part in parts if desk in part.legs)
    legs = pl.concat([parts[0].no_legs, *held])
    if owner in inputs.offsetting.parts(BANK):
        file = next(files[key]["path"] for key in ("trades", "positions", "job") if key in files)
        check_baskets(file, legs, inputs.standardised.constituents, rules)
    return {owner: charge(desks, legs, revalued, inputs.job, rules)}


def _in_order(
    owners: Sequence[str], parts: Sequence[SomeDesks], groups: Sequence[ByOwner]
) -> ByOwner:
    every = [*(own.charged for own in parts), *groups]
    found = {owner: own for some in every for owner, own in some.items()}
    return {owner: found[owner] for owner in owners}
