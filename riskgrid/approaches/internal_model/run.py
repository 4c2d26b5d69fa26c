"""The internal model's figures for today: desks' standing first, then IMCC, SES and DRC."""

from dataclasses import replace
from types import ModuleType
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.approaches import coverage as absent
from riskgrid.approaches import official_days as series
from riskgrid.approaches import standing, var
from riskgrid.approaches.averages import imported
from riskgrid.approaches.daily_tables import AVERAGED, BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import drc, imcc, monte_carlo, ses, yesterday
from riskgrid.approaches.owners import DESK, Owners, desks_with_pnl, modelled, owners_of
from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import Revalued
from riskgrid.store.layout import Workspace
from riskgrid.store.official import Day

KEYS = ("ses", "drc", "drc_interval", "day_pnl", "backtest")
TOO_SMALL = "its ES and SES are under the threshold for its exposure"


def measures(inputs: Inputs) -> list[ModuleType]:
    """Those that need scenario cubes, IMCC first."""
    cubes = {"imcc": imcc, "var": var}
    return [module for name, module in cubes.items() if not absent.in_job(inputs, name)]


class Chain:
    """Each link reads what those before it have found."""

    def __init__(
        self, inputs: Inputs, revalued: Revalued, workspace: Workspace, grid: Grid
    ) -> None:
        self.inputs, self.revalued, self._on = inputs, revalued, (workspace, grid)
        self.owners = owners_of(inputs.model.desks)
        self.model: Owners = {}  # the desks in each owner's model figures
        self.standings: dict[str, standing.Standing] = {}  # by desk
        self.doubts: list[str] = []  # about the bank's backtest and its earlier days
        self.arrays: list[xr.Dataset] = []
        self.tables: dict[str, pl.DataFrame] = {}
        # By owner: its keys in the JSON, and what later dates read.
        self.figures: dict[str, dict[str, Any]] = {o: dict.fromkeys(KEYS) for o in self.owners}
        self.official: dict[str, dict[str, Any]] = {owner: {} for owner in self.owners}

    def work(self, days: list[Day], before: Inputs | None) -> None:
        """`days` are the earlier official ones, and `before` is yesterday's book."""
        inputs = self.inputs
        moved = (before, yesterday.revalue(before, inputs, *self._on)) if before else None

        tested = {BANK, *(DESK + desk for desk in standing.candidates(inputs))}

        def samples(owners: Owners) -> dict[str, standing.Sample]:
            priced = {o: own for o, own in owners.items() if not inputs.vector_desks & set(own)}
            today = yesterday.figures(*moved, priced) if moved else {}
            for owner, row in today.items():
                self.figures[owner]["day_pnl"] = row
                self.official[owner] |= row
            return standing.samples(inputs, days, today, (o for o in owners if o in tested))

        candidates = {DESK + desk: [desk] for desk in desks_with_pnl(inputs)}
        self.standings = standing.of_desks(inputs, days, of_desks := samples(candidates))
        self._market_risk()
        if self._exclude_small_desks():
            self._market_risk()
        self._default_risk()
        self._monte_carlo()
        self._take_given_figures()
        self._keep_standings()
        gone = yesterday.desks_gone(before, inputs, days) if before else []
        of_bank = samples({BANK: [*self.model[BANK], *gone]})
        tests, self.doubts = standing.of_bank(inputs, of_bank.get(BANK))
        self.doubts += series.doubts(inputs, days)
        self.tables |= standing.tested_days(of_bank | of_desks)
        self.figures[BANK]["backtest"] = tests

    def _keep(self, owner: str, key: str, amount: float) -> None:
        self.figures[owner][key] = self.official[owner][key] = amount

    def _possible(self, key: str) -> Owners:
        return {o: own for o, own in self.model.items() if not absent.reason(self.inputs, key, own)}

    def _market_risk(self) -> None:
        inputs, revalued, wanted = self.inputs, self.revalued, measures(self.inputs)
        inside = [desk for desk, stands in self.standings.items() if not stands.outside]
        self.model = modelled(self.owners, inside, desks_with_pnl(inputs))
        self.arrays = [measure.aggregate(inputs, revalued, self.model) for measure in wanted]
        if imcc in wanted:
            self._keep_imcc(self.arrays[0]["imcc"], self.arrays[0]["es"])
        if owners := self._possible("ses"):
            self.tables["stress_losses"] = losses = ses.stress_losses(inputs, revalued, self.model)
            for owner, amount in ses.aggregate(inputs, losses, owners).items():
                self._keep(owner, "ses", amount)

    def _keep_imcc(self, amounts: xr.DataArray, es: xr.DataArray) -> None:
        for owner, amount in zip(self.model, amounts.to_numpy().tolist(), strict=True):
            self.official[owner]["imcc"] = amount
        full, reduced, _ = es.sel(owner=BANK, risk_class="all").to_numpy().tolist()
        self.official[BANK]["reduced_ratio"] = reduced / full if full else None

    def _exclude_small_desks(self) -> bool:
        """The 2013 proposal: a desk's modelled risk must not be too small for its exposure."""
        threshold, before = self.inputs.job.model.threshold, dict(self.standings)
        for desk, stands in before.items():
            own, exposure = self.official[DESK + desk], self.inputs.model.desks[desk].exposure
            if stands.outside or not (threshold and exposure and {"imcc", "ses"} <= own.keys()):
                continue
            if (own["imcc"] + own["ses"]) / exposure < threshold:
                self.standings[desk] = replace(stands, outside=TOO_SMALL)
        return self.standings != before

    def _default_risk(self) -> None:
        inputs, owners = self.inputs, self._possible("drc")
        if inputs.model.obligors is None or not owners:
            return
        rows = drc.exposures(inputs, self.revalued, inputs.model.obligors)
        self.tables["default_exposures"] = rows
        for owner, (charge, *interval) in drc.simulate(inputs, rows, owners, *self._on).items():
            self._keep(owner, "drc", charge)
            self.figures[owner]["drc_interval"] = interval

    def _monte_carlo(self) -> None:
        if settings := self.inputs.job.simulation():
            dates = self.arrays[0]["date"].sel(set="reduced_stressed").to_numpy()
            found = monte_carlo.simulate(self.inputs, settings, dates, self.model, *self._on)
            self.arrays.append(found)
            if settings.for_capital:
                self._keep_imcc(found["monte_carlo_imcc"], found["monte_carlo_es"])

    def _take_given_figures(self) -> None:
        """SES and DRC cannot be computed from another engine's vectors; `past` may give today's."""
        today = imported(self.inputs.model.past, AVERAGED).filter(date=self.inputs.job.as_of)
        given = today.unpivot(["ses", "drc"], index="owner").drop_nulls()
        for owner, key, amount in given.rows():
            if self.inputs.vector_desks & set(self.model.get(owner, [])):
                self._keep(owner, key, amount)

    def _keep_standings(self) -> None:
        for desk, stands in self.standings.items():
            self.official[DESK + desk] |= {
                "zone": stands.zone,
                "given_zone": self.inputs.model.desks[desk].zone,
                "in_model": not stands.outside,
            }
            self.figures[DESK + desk] |= {
                "in_model": not stands.outside,
                "outside_because": stands.outside,
                "zone": stands.zone,
                "backtest": stands.tests,
            }
