"""Standardised capital of the bank, of each desk and of any other portfolio, each on a worker."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.coverage import Coverage
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.offsetting import Offsetting
from riskgrid.approaches.owners import desks_by_task
from riskgrid.approaches.standardised import rows
from riskgrid.approaches.standardised.formulas.correlations import SCENARIOS
from riskgrid.approaches.standardised.formulas.total import (
    GROUP,
    capital_of_bank,
    capital_of_desks,
    totals_by_owner,
)
from riskgrid.approaches.standardised.sensitivities import SCHEMA as SHIFTED
from riskgrid.approaches.standardised.sensitivities import SENSITIVITIES, Shifts
from riskgrid.approaches.variables import SA_VARIABLES
from riskgrid.engine.grid import Future, Grid, runs_of
from riskgrid.engine.reduction import Revalued
from riskgrid.grouping import net
from riskgrid.rules.vocabulary import KEYS, TEXT, without_categories
from riskgrid.rules.weights import Regime
from riskgrid.store.exchange import Exchange, Handle

Portfolio = frozenset[tuple[str, bool]]  # of desks, each with a value of `has_pnl`
Tables = dict[str, pl.DataFrame]
Totals = dict[Portfolio, dict[str, Any]]  # a row of the table `totals` for each


class Sensitivities(NamedTuple):
    """Net by desk, for some desks at a time."""

    desks: list[list[str]]
    rows: list[Future[pl.DataFrame]]


class Working(NamedTuple):
    totals: pl.DataFrame
    steps: list[Handle[Tables]]  # the other tables: the bank's rows, and then some desks' at a time

    def tables(self) -> Tables:
        parts = [own.get() for own in self.steps]
        found = {
            name: without_categories(pl.concat((own[name] for own in parts), how="diagonal"))
            for name in parts[0]
        }
        for name in ("weighted", "buckets", "classes"):  # as from one pass over all the rows
            first = (
                pl.col("index")
                .min()
                .over(key for key in ("risk_type", "scenario") if key in found[name])
            )
            found[name] = (
                found[name].with_row_index().sort(first, maintain_order=True).drop("index")
            )
        return found | {"totals": self.totals}


def calculator(inputs: Inputs) -> Shifts:
    given = inputs.standardised
    return Shifts(
        inputs.market, rows.targets(inputs.market, given), given.currencies, inputs.rules.sa
    )


def sensitivities(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, grid: Grid
) -> Sensitivities:
    desks = desks_by_task(inputs.model.desks, inputs.book.size)
    return Sensitivities(desks, [grid.submit(_net_rows, inputs, revalued, own) for own in desks])


def working(
    inputs: Inputs, found: Sensitivities, exchange: Exchange, grid: Grid
) -> Future[Working]:
    """For the bank and its desks."""
    common = inputs.standardised.regime, exchange
    of_desks = [
        grid.submit(_of_desks, own, desks, *common) for desks, own in zip(*found, strict=True)
    ]
    group_of = inputs.offsetting.group_of
    of_bank = grid.submit(_of_bank, found.rows, group_of, *common)
    return grid.submit(_together, [of_bank, *of_desks], inputs.coverage, group_of)


def portfolio_totals(
    portfolios: Iterable[Portfolio], found: Sensitivities, regime: Regime, grid: Grid
) -> list[Future[Totals]]:
    tasks = []
    for some in runs_of(sorted({*portfolios}, key=sorted), 2 * len(found.rows) - 1):
        held = {desk for own in some for desk, _ in own}
        needed = [own for desks, own in zip(*found, strict=True) if held & {*desks}]
        tasks.append(grid.submit(_of_portfolios, needed, some, regime))
    return tasks


def desks_with_funds(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, grid: Grid
) -> frozenset[str]:
    """Return the desks with positions on funds that are not looked through."""
    shares = desks_by_task(inputs.model.desks, inputs.book.size)
    tasks = [grid.submit(_desks_with_funds, revalued, desks) for desks in shares]
    return frozenset().union(*grid.results(tasks))


def _desks_with_funds(revalued: Revalued, desks: Collection[str]) -> set[str]:
    shifted = revalued.table(SENSITIVITIES, SHIFTED, desks)
    return {*shifted.filter(rows.IS_ON_FUND, pl.col("amount") != 0)["desk"].unique()}


def readers_without_history(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, desks: Collection[str], grid: Grid
) -> list[Future[pl.DataFrame]]:
    """Return each `desk` among these with each curve, its `group`, that it has delta to and that no
    scenario can move."""
    shares = (
        desks_by_task(desks, inputs.book.size)
        if desks and inputs.standardised.without_history
        else []
    )
    return [grid.submit(_readers_without_history, inputs, revalued, share) for share in shares]


def _readers_without_history(
    inputs: Inputs, revalued: Revalued, desks: Collection[str]
) -> pl.DataFrame:
    is_lacking = pl.col("group").is_in(list(inputs.standardised.without_history))
    shifted = revalued.table(SENSITIVITIES, SHIFTED, desks).filter(is_lacking, ~rows.IS_ON_FUND)
    return shifted.filter(pl.col("amount") != 0)["desk", "group"].unique()


def whole_of(desks: Iterable[str], coverage: Coverage) -> Portfolio:
    """Only CRIF, and trades on funds, have rows that no model covers."""
    return frozenset(
        (desk, has_pnl)
        for desk in desks
        for has_pnl in (True, False)
        if has_pnl or desk in coverage.with_crif or desk in coverage.with_funds
    )


def reported_portfolios(offsetting: Offsetting, coverage: Coverage) -> dict[str, Portfolio]:
    """Return the portfolio of each owner that is one, and that can have a figure."""
    return {
        owner: whole_of(desks, coverage)
        for owner, desks in offsetting.portfolios.items()
        if not coverage.reason("sa", desks)
    }


def in_working(
    offsetting: Offsetting, coverage: Coverage
) -> dict[Portfolio, tuple[str | None, str | None]]:
    """Return the portfolios that the working has a row for, with the keys of `totals_by_owner`."""
    places: dict[Portfolio, tuple[str | None, str | None]] = {
        whole_of([desk], coverage): (desk, None) for desk in offsetting.group_of
    }
    for name, desks in offsetting.desks_by_group.items():
        places[whole_of(desks, coverage)] = None, name if offsetting.sums else None
    return places


def every_total(
    totals: pl.DataFrame, others: Iterable[Totals], offsetting: Offsetting, coverage: Coverage
) -> Totals:
    """Return the totals of the working's portfolios, and of the others that were asked for."""
    by_owner, places = totals_by_owner(totals), in_working(offsetting, coverage)
    return {portfolio: row for part in others for portfolio, row in part.items()} | {
        portfolio: by_owner[place] for portfolio, place in places.items()
    }


def figures(totals: Totals, offsetting: Offsetting, coverage: Coverage) -> xr.Dataset:
    """Return each owner's charges. One that cannot be had is NaN."""
    absent = dict.fromkeys((*SA_VARIABLES, *SCENARIOS))
    by_owner = dict.fromkeys(offsetting.portfolios, absent)
    for owner, portfolio in reported_portfolios(offsetting, coverage).items():
        lacks_defaults = coverage.unknown_default_risk & {*offsetting.portfolios[owner]}
        by_owner[owner] = totals[portfolio] | dict.fromkeys(
            ("drc", "total") if lacks_defaults else ()
        )

    def amounts(column: str) -> np.ndarray:
        return np.array([row[column] for row in by_owner.values()], dtype=float)

    variables: dict[str, tuple] = {
        name: ("owner", amounts(column)) for column, name in SA_VARIABLES.items()
    }
    variables["sa_sbm"] = (("owner", "correlation"), np.column_stack(list(map(amounts, SCENARIOS))))
    coords = {"owner": list(by_owner), "correlation": list(SCENARIOS)}
    return offsetting.with_summed_arrays(xr.Dataset(variables, coords))


def _net_rows(inputs: Inputs, revalued: Revalued, desks: Collection[str]) -> pl.DataFrame:
    """As categories, which are a fraction of the size of text, and quicker to group by."""
    found = rows.sensitivities(inputs.standardised, revalued, desks).cast(
        dict.fromkeys(TEXT, pl.Categorical)
    )
    return net(found, [*KEYS, "has_pnl"], "amount")


def _by_desk(net_rows: pl.DataFrame) -> pl.DataFrame:
    return net_rows.drop("has_pnl") if net_rows["has_pnl"].all() else net(net_rows, KEYS, "amount")


def _of_desks(
    net_rows: pl.DataFrame, desks: Sequence[str], regime: Regime, exchange: Exchange
) -> Working:
    return _put_away(capital_of_desks(_by_desk(net_rows), desks, regime), exchange)


def _of_bank(
    parts: Sequence[pl.DataFrame], group_of: Mapping[str, str], regime: Regime, exchange: Exchange
) -> Working:
    return _put_away(capital_of_bank(pl.concat(map(_by_desk, parts)), regime, group_of), exchange)


def _put_away(tables: Tables, exchange: Exchange) -> Working:
    return Working(without_categories(tables.pop("totals")), [exchange.put(tables)])


def _together(parts: Sequence[Working], coverage: Coverage, group_of: Mapping[str, str]) -> Working:
    totals = pl.concat((part.totals for part in parts), how="diagonal")
    without_crif = [desk for desk in coverage.with_vectors if coverage.reason("sa", [desk])]
    for columns, desks in (
        (["drc", "total"], sorted(coverage.unknown_default_risk)),
        ([*SCENARIOS, *SA_VARIABLES, "scenario"], without_crif),
    ):
        if desks:
            is_known = ~pl.col("desk").is_in(desks)
            if GROUP in totals:
                is_known = is_known.fill_null(~pl.col(GROUP).is_in([*map(group_of.get, desks)]))
            totals = totals.with_columns(pl.when(is_known).then(pl.col(columns)))
    return Working(totals, [steps for own in parts for steps in own.steps])


def _of_portfolios(
    parts: Sequence[pl.DataFrame], portfolios: Sequence[Portfolio], regime: Regime
) -> Totals:
    listed: Mapping[str, Portfolio] = {str(place): own for place, own in enumerate(portfolios)}
    schema = {"portfolio": pl.Categorical, "desk": pl.Categorical, "has_pnl": pl.Boolean}
    members = pl.DataFrame(
        [(name, *part) for name, own in listed.items() for part in sorted(own)],
        schema,
        orient="row",
    )
    held = pl.concat(parts).join(members, on=["desk", "has_pnl"], maintain_order="left_right")
    by_portfolio = net(held.with_columns(desk="portfolio"), KEYS, "amount")
    totals = capital_of_desks(by_portfolio, list(listed), regime)["totals"]
    return {listed[row["desk"]]: row for row in totals.to_dicts()}
