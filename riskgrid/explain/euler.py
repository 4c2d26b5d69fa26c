"""Euler contributions to one portfolio's IMCC and standardised capital."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.desks import OFFSETTING_GROUPS
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model.formulas.imcc import SETS
from riskgrid.approaches.internal_model.formulas.slopes import floored_weights, scenario_weights
from riskgrid.approaches.internal_model.imcc import stress_dates
from riskgrid.approaches.owners import DESK
from riskgrid.approaches.standardised.formulas.slopes import slopes
from riskgrid.approaches.standardised.rows import sensitivities
from riskgrid.engine.reduction import Revalued
from riskgrid.errors import did_you_mean, refusal
from riskgrid.explain.difference import Side
from riskgrid.grouping import net
from riskgrid.job.stored_book import EVERY_TRADE
from riskgrid.rules.model import RISK_CLASSES

MEASURES = ("imcc", "sa")
CLASS_OF = {
    "GIRR": "interest_rate",
    "CSR": "credit_spread",
    "EQ": "equity",
    "FX": "fx",
    "COMM": "commodity",
    "DRC": "default",
    "RRAO": "residual",
}
AMOUNTS = dict.fromkeys(MEASURES, pl.Float64)
CLASS = (
    pl.col("risk_type").str.extract("^([A-Z]+)").replace_strict(CLASS_OF, return_dtype=pl.String)
)
CROSS = "cross"  # what classes lose when they move together, beyond the sum of each alone
TOLERANCE = 1e-7  # of the gross contributions; vega is itself a difference of prices


def figures_of(summary: dict[str, Any], desk: str | None) -> dict[str, Any]:
    """Of that desk, or else of the bank."""
    if desk is not None and desk not in (desks := summary["desks"]):
        raise refusal("desk", f"the run has no desk {desk}{did_you_mean(desk, desks)}")
    return summary["bank"] if desk is None else summary["desks"][desk]


def totals_of(figures: dict[str, Any]) -> dict[str, float | None]:
    sa = figures["sa"]
    return {"imcc": figures["imcc"], "sa": sa["total"] if sa and "sbm" in sa else None}


@dataclass(frozen=True)
class Euler:
    """Plain data, which a task can take."""

    inputs: Inputs  # with the owner's trades, if they are to be repriced
    revalued: Revalued
    results: xr.Dataset
    summary: dict[str, Any]
    warnings: list[str]  # of why contributions might miss the stored figures
    desk: str | None
    group: str | None = None  # an offsetting group; with neither, the bank is one portfolio

    @classmethod
    def each(cls, side: Side, desk: str | None = None, *, reprices: bool = False) -> list["Euler"]:
        """Return one for each portfolio of a desk, or else of the bank."""
        run, portfolios = side.run, []
        groups = side.summary.get(OFFSETTING_GROUPS, {}) if desk is None else {}
        if reprices:
            run.venue.expect(side.book.size)
        for group in groups or [None]:
            desks = [desk] if group is None else groups[group]["desks"]
            chosen = EVERY_TRADE if desks == [None] else pl.col("desk").is_in(desks)
            inputs = (
                run.in_whole_market(run.selected(side.book, chosen))
                if reprices
                else run.market_inputs
            )
            held = inputs, run.revalued, side.results, side.summary
            portfolios.append(run.grid.share(cls(*held, run.warnings(), desk, group)))
        return portfolios

    @property
    def owner(self) -> str:
        if self.group is not None:
            return f"{OFFSETTING_GROUPS}/{self.group}"
        return BANK if self.desk is None else DESK + self.desk

    @property
    def figures(self) -> dict[str, Any]:
        if self.group is not None:
            return self.summary[OFFSETTING_GROUPS][self.group]
        return figures_of(self.summary, self.desk)

    @property
    def totals(self) -> dict[str, float | None]:
        """A group has only the measures that the bank has, or they would not add up to it."""
        whole, totals = totals_of(figures_of(self.summary, self.desk)), totals_of(self.figures)
        return {name: None if whole[name] is None else totals[name] for name in totals}

    @cached_property
    def desks(self) -> list[str]:
        if self.group is not None:
            return self.figures["desks"]
        return list(self.summary["desks"]) if self.desk is None else [self.desk]

    @cached_property
    def modelled(self) -> list[str]:
        """The desks in the owner's IMCC."""
        return [
            d for d in self.desks if self.desk is not None or self.summary["desks"][d]["in_model"]
        ]

    @cached_property
    def pnl(self) -> xr.DataArray:
        """Dated by the stress window of the portfolio's own offsetting group."""
        if self.group is not None:
            pnl = self.results["group_pnl"].sel(group=self.owner, drop=True)
        elif self.desk is not None:
            pnl = self.results["pnl"].sel(desk=self.desk, drop=True)
        else:
            return self.results["bank_pnl"]
        group = self.figures.get("offsetting_group", self.group)
        dates = pnl["date"].transpose("set", "day").to_numpy().copy()
        dates[pnl["set"].to_numpy() == SETS[-1]] = stress_dates(self.results, group)
        return pnl.assign_coords(date=(("set", "day"), dates))

    @cached_property
    def weights(self) -> xr.DataArray:
        weights_of = floored_weights if self.figures.get("imcc_floor") else scenario_weights
        return weights_of(self.pnl, self.inputs.rules.es)

    @cached_property
    def sensitivities(self) -> pl.DataFrame:
        return sensitivities(self.inputs.standardised, self.revalued, self.desks)

    def standardised(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with `sa`, their contributions to the capital of just these rows."""
        return rows.with_columns(sa=rows["amount"] * slopes(rows, self.inputs.standardised.regime))

    @cached_property
    def contributing(self) -> pl.DataFrame:
        return self.standardised(self.sensitivities)

    def by_desk(self) -> pl.DataFrame:
        found: dict[str, Any] = {}
        if self.totals["imcc"] is not None:
            own = (self.results["pnl"].sel(desk=self.modelled) * self.weights).sum(
                self.weights.dims, skipna=False
            )
            found["imcc"] = dict(zip(self.modelled, own.to_numpy().tolist(), strict=True))
        if self.totals["sa"] is not None:
            found["sa"] = dict(net(self.contributing, ["desk"], "sa").rows())
        return self._table("desk", self.desks, found)

    @cached_property
    def by_desk_and_class(self) -> pl.DataFrame:
        """The diversified part of IMCC goes to each class by its own P&L in that part's tail."""
        tables = [pl.DataFrame(schema=dict.fromkeys(("desk", "risk_class"), pl.String) | AMOUNTS)]
        if self.totals["imcc"] is not None and self.modelled:
            pnl = self.results["pnl"].sel(desk=self.modelled)
            together = self.weights.sel(risk_class="all", drop=True)
            each = pnl.sel(risk_class=list(RISK_CLASSES))
            own = (each * (together + self.weights)).sum(together.dims, skipna=False)
            beyond = pnl.sel(risk_class="all", drop=True) - each.sum("risk_class")
            amounts = {name: own.sel(risk_class=name) for name in RISK_CLASSES}
            amounts[CROSS] = (beyond * together).sum(together.dims)
            tables += (
                pl.DataFrame(
                    {"desk": self.modelled, "risk_class": name, "imcc": x.to_numpy(), "sa": 0.0}
                )
                for name, x in amounts.items()
            )
        if self.totals["sa"] is not None:
            tables.append(self.contributing.select("desk", risk_class=CLASS, imcc=0.0, sa="sa"))
        return net(pl.concat(tables), ["desk", "risk_class"], *MEASURES)

    def by_risk_class(self) -> pl.DataFrame:
        rows = net(self.by_desk_and_class, ["risk_class"], *MEASURES)
        found = {
            m: dict(rows["risk_class", m].rows()) for m in MEASURES if self.totals[m] is not None
        }
        return self._table("risk_class", [*RISK_CLASSES, CROSS, "default", "residual"], found)

    def _table(
        self, key: str, names: list[str], found: dict[str, dict[str, float]]
    ) -> pl.DataFrame:
        amounts = {
            m: [found[m].get(name, 0.0) if m in found else None for name in names] for m in MEASURES
        }
        return self.checked(
            pl.DataFrame(
                {key: names} | amounts, schema_overrides=dict.fromkeys(MEASURES, pl.Float64)
            )
        )

    def without_absent(self, table: pl.DataFrame) -> pl.DataFrame:
        """A measure that the run lacks is null, and not zero."""
        absent = (name for name, total in self.totals.items() if total is None)
        return table.with_columns(pl.lit(None, pl.Float64).alias(name) for name in absent)

    def checked(self, table: pl.DataFrame) -> pl.DataFrame:
        """Contributions that miss the stored figure are never shown."""
        for name, total in self.totals.items():
            amounts = table[name].to_numpy()
            if total is not None and not abs(amounts.sum() - total) <= TOLERANCE * max(
                np.abs(amounts).sum(), 1.0
            ):
                warnings = "".join(f"; {warning}" for warning in self.warnings)
                raise refusal(
                    self.summary["run"],
                    f"its {name} is {total}, but contributions add up to {amounts.sum()}{warnings}",
                )
        return table
