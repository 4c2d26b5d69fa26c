"""The figures of earlier official days for today's model desks, from their runs' vectors."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from riskgrid.approaches.official_days import FromVectors
from riskgrid.approaches.owners import Owners
from riskgrid.engine.grid import Future, Grid
from riskgrid.engine.reduction import Revalued
from riskgrid.errors import InputError
from riskgrid.explain.model_figures import model_figures
from riskgrid.explain.reopened import Reopened
from riskgrid.explain.venue import Venue
from riskgrid.job.kept_days import own_day
from riskgrid.job.snapshot import METHOD, adds_up
from riskgrid.job.stored_book import StoredBook
from riskgrid.store.manifest import RunFiles
from riskgrid.store.place import Damaged, Place

BySet = dict[str, dict[str, float]]


@dataclass(frozen=True)
class StoredRuns:
    store: Place

    def figures(self, wanted: Mapping[str, Owners], latest: str, grid: Grid) -> FromVectors:
        """Work out, by run, the model's figures for each of some sets of its desks. Those that the
        `latest` run worked out are taken from it."""
        carried, figures, tasks = self._kept_by(latest), dict[str, BySet](), {}
        with grid.clock.stage("restating earlier days"):
            for run, sets in wanted.items():
                known = carried.get(run, {})
                figures[run] = {key: dict(known[key]) for key in sets if known.get(key)}
                if missing := {key: sets[key] for key in sets if key not in figures[run]}:
                    place = self.store / "runs" / run
                    # It is a whole default simulation, and so longer than any other task.
                    tasks[run] = grid.submit(_restate, place, missing, about=run, is_timed=False)
            for run, worked_out in zip(tasks, grid.results([*tasks.values()]), strict=True):
                figures[run] |= worked_out
        return figures

    def _kept_by(self, run: str) -> FromVectors:
        with suppress(Damaged):
            return own_day(self.store / "runs" / run).get("restated", {})
        return {}


def _restate(place: Place, sets: Owners) -> BySet:
    """Return no figures for a run that is gone or damaged, or that kept no vectors."""
    with suppress(Damaged, InputError), Venue(Grid()) as venue:
        files = RunFiles.in_part(place, "zarr.json", "kept/", "book/")
        return _of_run(files.folder(), sets, venue)
    return {key: {} for key in sets}


def _of_run(folder: Path, sets: Owners, venue: Venue) -> BySet:
    run = replace(Reopened.of(folder, with_plugins=False), venue=venue)
    if not adds_up(run.snapshot.job):
        return {key: {} for key in sets}
    revalued: Future[Revalued] | Revalued = run.revalued
    if run.snapshot.method == METHOD:
        inputs = run.market_inputs
    else:  # today's formulas cannot take its sensitivities, so its book is revalued
        run = replace(Reopened.of(folder), venue=venue)
        inputs = run.inputs(run.selected(StoredBook.of(folder, run.attrs)))
        revalued = run.revalue(inputs)
    # Desks that were in several offsetting groups take the worst of those groups' stress windows.
    by_group, names = defaultdict[str, Owners](dict), defaultdict(list)
    for key, desks in sets.items():
        for group in sorted({inputs.offsetting.group_of[desk] for desk in desks}):
            by_group[group][name := f"{key} {group}"] = desks
            names[key].append(name)
    # Today's groups share no desk, so each is a set that lies in no other.
    members = {key: set(desks) for key, desks in sets.items()}
    largest = (key for key in sets if not any(members[key] < other for other in members.values()))
    wholes = {name for key in largest for name in names[key]}
    figures, worst = model_figures(run, inputs, revalued, by_group, wholes), BySet()
    for key in sets:
        trials = [figures[name] for name in names[key]]
        worst[key] = max(trials, key=lambda trial: trial.get("imcc", 0.0))
        worst[key] |= {"ses": max(trial["ses"] for trial in trials)} if "ses" in trials[0] else {}
    return worst
