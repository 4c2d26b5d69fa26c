"""The internal models approach, link by link: desks' standing, IMCC, SES, DRC, then capital."""

from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.model.days import AVERAGED, BANK
from riskgrid.measures import absent, capital, drc, imcc, monte_carlo, ses, standing, var, yesterday
from riskgrid.measures.days import Averages, imported, merged, stored
from riskgrid.measures.owners import DESK, Owners, desks_with_pnl, modelled, owners_of
from riskgrid.revaluation.book import Revalued
from riskgrid.revaluation.grid import Grid
from riskgrid.store.layout import Workspace
from riskgrid.store.official import Day

KEYS = (
    "ses",
    "drc",
    "drc_interval",
    "capital",
    "rwa",
    "capital_parts",
    "reduced_ratio",
    "day_pnl",
    "backtest",
)


@dataclass
class Chain:
    """`work` fills in the last four."""

    inputs: Inputs
    revalued: Revalued
    days: list[Day]
    workspace: Workspace
    grid: Grid
    arrays: list[xr.Dataset] = field(default_factory=list)  # by `owner`
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)  # by owner, as in the JSON
    official: dict[str, dict[str, Any]] = field(default_factory=dict)  # what later dates read

    def work(self, before: Inputs | None, sensitivities: pl.DataFrame | None) -> None:
        """`before` is yesterday's book, and `sensitivities` the standardised approach's."""
        inputs, self.owners = self.inputs, owners_of(self.inputs.model.desks)
        self.figures = {owner: dict.fromkeys(KEYS) | {"incomplete": []} for owner in self.owners}
        self.official = {owner: {} for owner in self.owners}
        moved = None
        if before:
            moved = before, yesterday.revalue(before, inputs, self.workspace, self.grid)

        candidates = {DESK + desk: [desk] for desk in desks_with_pnl(inputs)}
        self.standings = standing.of_desks(inputs, self.days, self._samples(moved, candidates))
        self._market_risk()
        if self._exclude_small_desks():
            self._market_risk()
        self._default_risk()
        self._monte_carlo()
        self._take_given_figures()
        backtest, doubts = standing.of_bank(inputs, self._samples(moved, {BANK: self.model[BANK]}))
        self.figures[BANK]["backtest"] = backtest
        for desk, stands in self.standings.items():
            self.official[DESK + desk]["zone"] = stands.zone
            self.figures[DESK + desk] |= {
                "in_model": not stands.outside,
                "outside_because": stands.outside,
                "zone": stands.zone,
                "backtest": stands.tests,
            }
        self._capital(sensitivities, backtest["multiplier"], doubts)

    def _samples(
        self, moved: tuple[Inputs, Revalued] | None, owners: Owners
    ) -> dict[str, pl.DataFrame]:
        priced = {
            o: desks for o, desks in owners.items() if not self.inputs.vector_desks & set(desks)
        }
        today = yesterday.figures(*moved, priced) if moved else {}
        for owner, row in today.items():
            self.figures[owner]["day_pnl"] = row
            self.official[owner] |= row
        return standing.samples(self.inputs, self.days, today)

    def _market_risk(self) -> None:
        inputs, revalued = self.inputs, self.revalued
        inside = [desk for desk, stands in self.standings.items() if not stands.outside]
        self.model = modelled(self.owners, inside, desks_with_pnl(inputs))
        self.arrays = [
            measure.aggregate(inputs, revalued, self.model) for measure in measures(inputs)
        ]
        if imcc in measures(inputs):
            self._keep_imcc(self.arrays[0]["imcc"], self.arrays[0]["es"])
        if not absent.in_job(inputs, "ses") and inputs.job.trades:
            self.tables["stress_losses"] = losses = ses.stress_losses(inputs, revalued, self.model)
            for owner, amount in ses.aggregate(inputs, losses, self._possible("ses")).items():
                self.figures[owner]["ses"] = self.official[owner]["ses"] = amount

    def _keep_imcc(self, amounts: xr.DataArray, es: xr.DataArray) -> None:
        for owner, amount in zip(self.model, amounts.to_numpy().tolist(), strict=True):
            self.official[owner]["imcc"] = amount
        full, reduced, _ = es.sel(owner=BANK, risk_class="all").to_numpy().tolist()
        self.official[BANK]["reduced_ratio"] = reduced / full if full else None

    def _possible(self, key: str) -> Owners:
        return {
            o: desks
            for o, desks in self.model.items()
            if not absent.reason(self.inputs, key, desks)
        }

    def _exclude_small_desks(self) -> bool:
        """The 2013 proposal: a desk's modelled risk must not be too small for its exposure."""
        threshold, before = self.inputs.job.model.threshold, dict(self.standings)
        for desk, stands in before.items():
            own, exposure = self.official[DESK + desk], self.inputs.model.desks[desk].exposure
            is_testable = (
                threshold and exposure and not stands.outside and {"imcc", "ses"} <= own.keys()
            )
            if is_testable and (own["imcc"] + own["ses"]) / exposure < threshold:
                self.standings[desk] = replace(
                    stands, outside="its ES and SES are under the threshold for its exposure"
                )
        return self.standings != before

    def _default_risk(self) -> None:
        inputs, owners = self.inputs, self._possible("drc")
        if inputs.model.obligors is None or not owners:
            return
        self.tables["default_exposures"] = rows = drc.exposures(
            inputs, self.revalued, inputs.model.obligors
        )
        for owner, (charge, *interval) in drc.simulate(
            inputs, rows, owners, self.workspace, self.grid
        ).items():
            self.figures[owner] |= {"drc": charge, "drc_interval": interval}
            self.official[owner]["drc"] = charge

    def _monte_carlo(self) -> None:
        if settings := self.inputs.job.simulation():
            dates = self.arrays[0]["date"].sel(set="reduced_stressed").to_numpy()
            found = monte_carlo.simulate(
                self.inputs, settings, dates, self.model, self.workspace, self.grid
            )
            self.arrays.append(found)
            if settings.for_capital:
                self._keep_imcc(found["monte_carlo_imcc"], found["monte_carlo_es"])

    def _take_given_figures(self) -> None:
        """SES and DRC cannot be computed from another engine's vectors; `past` may give today's."""
        for row in (
            imported(self.inputs.model.past, AVERAGED).filter(date=self.inputs.job.as_of).to_dicts()
        ):
            if self.inputs.vector_desks & set(self.model.get(owner := row["owner"], [])):
                given = {key: row[key] for key in ("ses", "drc") if row[key] is not None}
                self.figures[owner] |= given
                self.official[owner] |= given

    def _capital(
        self, sensitivities: pl.DataFrame | None, multiplier: float, doubts: list[str]
    ) -> None:
        inputs, ready = self.inputs, {}
        inside = {
            o: [d for d in desks if not self.standings[d].outside]
            for o, desks in self.owners.items()
        }
        for owner, own in self.figures.items():
            own["reasons"] = absent.reasons(
                inputs, self.owners[owner], self.model.get(owner), own, bool(inside[owner])
            )
            if "capital" in own["reasons"]:
                own["incomplete"].append(own["reasons"]["capital"])
            else:
                ready[owner] = self.owners[owner]

        past = merged(stored(self.days, AVERAGED), imported(inputs.model.past, AVERAGED))
        averages = {
            owner: Averages(inputs, past.get(owner, stored([], AVERAGED)))
            for owner in (BANK, *ready)
        }
        if (ratio := self.official[BANK].get("reduced_ratio")) is not None:
            self.figures[BANK]["reduced_ratio"] = (
                averages[BANK].weekly("reduced_ratio", ratio)._asdict()
            )
        if sensitivities is None or not ready:
            return
        for owner, charges in capital.standardised_charges(
            inputs, sensitivities, ready, self.standings
        ).items():
            today = self.official[owner] if inside[owner] else None
            parts = capital.parts(inputs, today, averages[owner], multiplier, charges)
            notes = [
                doubt for desk in inside[owner] for doubt in (*doubts, *self.standings[desk].doubts)
            ]
            self.figures[owner] |= {
                "capital": parts.pop("capital"),
                "rwa": parts.pop("rwa"),
                "capital_parts": parts,
                "incomplete": list(dict.fromkeys([*averages[owner].short, *notes])),
            }

    def failed_tests(self) -> list[str]:
        """Those that decide whether the bank may use its model at all."""
        bank, rules, failed = self.figures[BANK], self.inputs.rules.total, []
        if bank["reduced_ratio"]:
            mean = bank["reduced_ratio"]["mean"]
            bank["reduced_ratio"]["passes"] = round(mean, 12) >= rules.lowest_reduced_ratio
            if not bank["reduced_ratio"]["passes"]:
                failed.append(
                    f"the reduced set explains {mean:.1%} of ES;"
                    f" MAR33.5(2) asks for {rules.lowest_reduced_ratio:.0%}"
                )
        if parts := bank["capital_parts"]:
            share = parts["model_share"]
            parts["model_share_passes"] = round(share, 12) >= rules.smallest_model_share
            if not parts["model_share_passes"]:
                failed.append(
                    f"model desks hold {share:.1%} of capital;"
                    f" MAR32.2 asks for {rules.smallest_model_share:.0%}"
                )
        return failed


def measures(inputs: Inputs) -> list[Any]:
    """The modules of the measures that need scenario cubes. Monte Carlo needs IMCC's window."""
    job = inputs.job
    wanted = {
        imcc: "imcc" in job.measures or job.simulation(),
        var: "var" in job.measures and var.is_possible(inputs),
    }
    return [module for module, is_wanted in wanted.items() if is_wanted]
