"""The internal model: desks' standing first, since it decides whose P&L is the bank's; then IMCC,
SES and DRC."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import fsum
from typing import NamedTuple

import polars as pl
import xarray as xr

from riskgrid.approaches import official_days, standing, var
from riskgrid.approaches.averages import imported
from riskgrid.approaches.daily_tables import AVERAGED, BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import (
    calibrated,
    credit_basis,
    drc,
    imcc,
    monte_carlo,
    yesterday,
)
from riskgrid.approaches.internal_model.default_simulation import DefaultModel
from riskgrid.approaches.internal_model.market_risk import (
    MarketRisk,
    market_risk,
    one_day_var,
    possible,
    simulated,
)
from riskgrid.approaches.internal_model.result import ModelResult, Shortfall, Tested, by_owner
from riskgrid.approaches.internal_model.ses import BUCKET, CURRENT_BUCKET
from riskgrid.approaches.internal_model.stress_doubts import stress_omissions
from riskgrid.approaches.internal_model.yesterday import Yesterday
from riskgrid.approaches.official_days import Earlier
from riskgrid.approaches.owners import DESK, Owners, desks_by_task, modelled
from riskgrid.approaches.standardised.sensitivities import SCHEMA as SHIFTED
from riskgrid.approaches.standardised.sensitivities import SENSITIVITIES
from riskgrid.approaches.standing import Standing
from riskgrid.approaches.windows import is_calibrated
from riskgrid.engine.cubes import historical_shocks, other_shocks
from riskgrid.engine.grid import Future
from riskgrid.engine.reduction import Revalued
from riskgrid.engine.request import ScenarioSet
from riskgrid.engine.revaluation import Engine
from riskgrid.engine.scenario_sets import ByGroup, BySubset
from riskgrid.engine.subsets import EVERYTHING
from riskgrid.market.scenarios.historical import current_ses_cube, ses_cube
from riskgrid.provenance import fingerprint
from riskgrid.store.exchange import Exchange, Handle

TOO_SMALL = "its ES and SES are under the threshold for its exposure"
NO_APPROVAL = "the job has no table of desks to say which are approved for the model"
Standings = dict[str, Standing]  # by desk


class Desks(NamedTuple):
    standings: Standings
    before: Yesterday | None
    moved: Future[Revalued] | None  # yesterday's positions, under today's move
    tested: Future[Tested]


def scenarios(inputs: Inputs, engine: Engine) -> list[ScenarioSet]:
    """All but Monte Carlo's."""
    coverage, given, factors = inputs.coverage, inputs.scenarios.given, inputs.market.factors
    subsets = (
        {}
        if coverage.in_job("imcc")
        else imcc.subsets(inputs.scenarios.dates, inputs.rules.es.horizons)
    )
    subsets |= {} if coverage.in_job("var") else {var.CUBE: [EVERYTHING]}
    classes = {
        cube: (name, prefix)
        for name in factors["ses_class"].drop_nulls().unique().sort()
        for cube, prefix in ((ses_cube(name), BUCKET), (current_ses_cube(name), CURRENT_BUCKET))
        if cube in inputs.scenarios.dates
    }
    is_own_method = is_calibrated(inputs.job, inputs.rules)
    names = [*subsets, *(() if is_own_method else classes)]
    cubes = historical_shocks(
        engine, inputs.scenarios.calibration, [own for own in names if own not in given]
    )
    if own := tuple(name for name in names if name in given):
        cubes |= other_shocks(engine, None, _given_shocks, inputs, own)
    for cube in classes if is_own_method else ():
        content = fingerprint(inputs.rules.model_dump(mode="json"), inputs.job.ses.model_dump())
        cubes |= other_shocks(engine, content, calibrated.shocks, inputs, cube)
    basis = inputs.scenario_fingerprint()
    sets: list[ScenarioSet] = [
        BySubset(name, cubes[name], own, basis) for name, own in subsets.items()
    ]
    for cube, (name, prefix) in classes.items():
        holds = factors["ses_class"].eq_missing(name)
        buckets = factors.select(pl.when(holds).then(prefix + pl.col("stress_bucket"))).to_series()
        sets.append(ByGroup(replace(cubes[cube], holds=holds.to_numpy()), buckets, basis=basis))
    return sets


def desk_standings(
    inputs: Inputs, earlier: Earlier, before: Inputs | None, engine: Engine
) -> Desks:
    """`before` is yesterday's book."""
    grid = engine.grid
    day, moved = yesterday.revalue(before, inputs, engine) if before else (None, None)
    candidates = {DESK + desk: [desk] for desk in inputs.coverage.with_pnl}
    tested = grid.submit(_tested, inputs, candidates, earlier, day, moved)
    return Desks(grid.result(grid.submit(_standings, inputs, tested, earlier)), day, moved, tested)


def start_market_risk(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, desks: Desks, engine: Engine
) -> tuple[Desks, Future[MarketRisk]]:
    """The 2013 proposal takes a desk out of the model if its risk is too small for its exposure."""
    grid, by_group = engine.grid, inputs.offsetting.by_group
    risk = market_risk(inputs, revalued, by_group(in_model(inputs, desks.standings)), grid)
    if inputs.job.model.threshold and (
        small := grid.result(grid.submit(_too_small, inputs, risk, desks.standings))
    ):
        desks = desks._replace(standings=desks.standings | small)
        risk = market_risk(inputs, revalued, by_group(in_model(inputs, desks.standings)), grid)
    return desks, risk


def finish(
    inputs: Inputs,
    revalued: Future[Revalued] | Revalued,
    desks: Desks,
    risk: Future[MarketRisk],
    earlier: Earlier,
    engine: Engine,
) -> Future[ModelResult]:
    grid, owners = engine.grid, in_model(inputs, desks.standings)
    held = owners[BANK]
    if desks.before:
        gone = yesterday.desks_gone(
            desks.before, inputs.coverage.with_pnl, inputs.model.listed or {}, earlier.days
        )
        held = [*held, *gone]
    of_bank = grid.submit(_tested, inputs, {BANK: held}, earlier, desks.before, desks.moved)
    has_var, offsetting = not inputs.coverage.in_job("var"), inputs.offsetting
    one_day = grid.submit(one_day_var, inputs, revalued, owners) if has_var else None
    portfolios = possible("drc", offsetting.only_portfolios(owners), inputs.coverage)
    exposures, charges = default_risk(inputs, revalued, portfolios, engine)
    settings, by_group = inputs.job.simulation(), offsetting.by_group(owners)
    paths = simulated(inputs, settings, risk, by_group, engine) if settings else None
    bases = credit_basis.start(inputs, revalued, owners[BANK], grid)
    parts = risk, one_day, paths, exposures, charges, desks.tested, of_bank, bases
    return grid.submit(_result, inputs, desks.standings, earlier, *parts)


def in_model(inputs: Inputs, standings: Standings) -> Owners:
    inside = [desk for desk, stands in standings.items() if not stands.outside]
    return modelled(inputs.offsetting.every_owner, inside, inputs.coverage.with_pnl)


def default_risk(
    inputs: Inputs, revalued: Future[Revalued] | Revalued, owners: Owners, engine: Engine
) -> tuple[Future[Handle[pl.DataFrame]] | None, Future[dict[str, drc.Charge]] | None]:
    """The exposures, and each owner's charge."""
    if inputs.model.obligors is None or not owners:
        return None, None
    grid, confidence = engine.grid, inputs.rules.drc.confidence
    shares = desks_by_task(inputs.model.desks, inputs.book.size)
    parts = [grid.submit(_default_positions, inputs, revalued, own) for own in shares]
    model = grid.submit(_default_model, inputs, parts, owners)
    exposures = grid.submit(_exposures, inputs, parts, engine.workspace.exchange)
    return exposures, drc.simulate(model, owners, inputs.job.drc.years, confidence, engine)


def _given_shocks(inputs: Inputs, names: tuple[str, ...]) -> dict[str, xr.DataArray]:
    return {name: inputs.scenarios.given[name] for name in names}


def default_exposures(inputs: Inputs, revalued: Revalued) -> pl.DataFrame:
    return _with_obligors(inputs, [_default_positions(inputs, revalued, None)])


def _default_positions(inputs: Inputs, revalued: Revalued, desks: list[str] | None) -> pl.DataFrame:
    """Of these desks, or of all."""
    given, own_debt = inputs.standardised, inputs.market.factors.filter("own_debt")["curve"]
    shifted = revalued.table(SENSITIVITIES, SHIFTED, desks).filter(
        ~pl.col("group").is_in(own_debt.implode()), ~pl.col("is_on_fund")
    )
    return drc.positions(shifted, given.issuers, given.regime)


def _with_obligors(inputs: Inputs, parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    assert inputs.model.obligors is not None
    given = inputs.standardised
    obligors = drc.with_floors(inputs.model.obligors, given.issuers, given.regime, inputs.rules.drc)
    return drc.exposures(parts, obligors)


def _exposures(
    inputs: Inputs, parts: Sequence[pl.DataFrame], exchange: Exchange
) -> Handle[pl.DataFrame]:
    return exchange.put(_with_obligors(inputs, parts))


def _default_model(
    inputs: Inputs, parts: Sequence[pl.DataFrame], owners: Owners
) -> DefaultModel | None:
    rows, correlation = _with_obligors(inputs, parts), inputs.model.region_correlation or 0.0
    return drc.default_model(rows, correlation, owners, inputs.job.drc.seed) if len(rows) else None


def _tested(
    inputs: Inputs,
    owners: Owners,
    earlier: Earlier,
    before: Yesterday | None,
    moved: Revalued | None,
) -> Tested:
    priced = {o: own for o, own in owners.items() if not inputs.coverage.with_vectors & set(own)}
    today = yesterday.figures(before, moved, priced, inputs.rules.var) if before and moved else {}
    tested = {BANK, *(DESK + desk for desk in standing.candidates(inputs.backtesting))}
    chosen = [owner for owner in owners if owner in tested]
    return Tested(today, standing.samples(inputs.backtesting, earlier.days, today, chosen))


def _standings(inputs: Inputs, tested: Tested, earlier: Earlier) -> Standings:
    return standing.of_desks(inputs.backtesting, earlier.days, tested.samples)


def _too_small(inputs: Inputs, risk: MarketRisk, standings: Standings) -> Standings:
    if risk.shortfall is None:
        return {}
    amounts, small = by_owner(risk.shortfall["imcc"]), {}
    threshold = inputs.job.model.threshold
    for desk, stands in standings.items():
        owner, exposure = DESK + desk, inputs.model.desks[desk].exposure
        if stands.outside or not (threshold and exposure and owner in risk.ses):
            continue
        if (amounts[owner] + risk.ses[owner]) / exposure < threshold:
            small[desk] = replace(stands, outside=TOO_SMALL)
    return small


def _result(
    inputs: Inputs,
    standings: Standings,
    earlier: Earlier,
    risk: MarketRisk,
    one_day: xr.Dataset | None,
    paths: xr.Dataset | None,
    exposures: Handle[pl.DataFrame] | None,
    charges: Mapping[str, drc.Charge] | None,
    of_desks: Tested,
    of_bank: Tested,
    bases: Sequence[pl.DataFrame],
) -> ModelResult:
    job, owners, settings = inputs.job, in_model(inputs, standings), inputs.job.simulation()
    offsetting, charges, historical, shortfall = inputs.offsetting, charges or {}, None, None
    about_imcc: dict[str, dict[str, float]] = {}
    if risk.shortfall is not None:
        historical = imcc.with_sums(risk.shortfall, offsetting)
        shortfall, floors = Shortfall.of(historical), by_owner(historical["imcc_floor"])
        about_imcc = {owner: {"imcc_floor": amount} for owner, amount in floors.items()}
        if paths is not None and settings and settings.for_capital:
            larger = monte_carlo.for_capital(paths, risk.shortfall, inputs.rules.es)
            shortfall = Shortfall.of(offsetting.with_summed_arrays(larger))
            for owner, amount in shortfall.imcc.items():
                about_imcc[owner]["imcc_for_capital"] = amount
    if paths is not None:
        paths = offsetting.with_summed_arrays(paths)
    given = _given_figures(inputs, owners)
    tests, caveats = standing.of_bank(inputs.backtesting, of_bank.samples.get(BANK))
    tables = {} if risk.stress_losses is None else {"stress_losses": risk.stress_losses}
    return ModelResult(
        modelled=owners,
        standings=standings,
        shortfall=shortfall,
        about_imcc=about_imcc,
        ses=offsetting.with_sums(risk.ses | given["ses"]),
        drc=offsetting.with_sums(
            {o: charge.amount for o, charge in charges.items()} | given["drc"]
        ),
        simulated_drc=offsetting.with_sums(charges, _summed_charges),
        day_pnl=of_desks.day_pnl | of_bank.day_pnl,
        backtest=tests,
        caveats=[
            *caveats,
            *([NO_APPROVAL] if inputs.model.listed is None else []),
            *_gaps(inputs, risk),
            *official_days.caveats(job, earlier, inputs.period.first, inputs.rules.backtest.days),
        ],
        omissions=stress_omissions(risk, owners, offsetting, job.ses)
        | credit_basis.omissions(bases, offsetting.group_of),
        arrays=[array for array in (historical, one_day, paths) if array is not None],
        tables=tables | standing.tested_days(of_bank.samples | of_desks.samples),
        large_tables={"default_exposures": exposures} if exposures else {},
    )


def _summed_charges(charges: Sequence[drc.Charge]) -> drc.Charge:
    return drc.Charge(*map(fsum, zip(*charges, strict=True)))


def _gaps(inputs: Inputs, risk: MarketRisk) -> Iterator[str]:
    """Where the model's figures rest on a rule that is not known."""
    gaps, losses = inputs.rules.gaps, risk.stress_losses
    if "model" in gaps:
        yield gaps["model"]
    is_of_bank = pl.col("owner").is_in(inputs.offsetting.parts(BANK))
    if losses is not None and len(losses := losses.filter(is_of_bank)):
        if "ses" in gaps:
            yield gaps["ses"]
        yield from losses["caveat"].drop_nulls().unique().sort() if "caveat" in losses else ()
        if inputs.rules.ses.calibration and not is_calibrated(inputs.job, inputs.rules):
            yield "SES is the shortfall of the job's own scenarios, and not by the rules' method"


def _given_figures(inputs: Inputs, owners: Owners) -> dict[str, dict[str, float]]:
    """SES and DRC cannot be computed from another engine's vectors; `past` may give today's."""
    today = imported(inputs.model.past, AVERAGED).filter(date=inputs.job.as_of)
    with_vectors = {
        o: desks for o, desks in owners.items() if inputs.coverage.with_vectors & {*desks}
    }
    given: dict[str, dict[str, float]] = {}
    for key in ("ses", "drc"):
        amounts = dict(today["owner", key].drop_nulls().rows())
        given[key] = {owner: amounts[owner] for owner in with_vectors if owner in amounts}
        for name, group in inputs.offsetting.groups.items():  # one of a single entity has its name
            if group in with_vectors and (entity := f"legal_entities/{name}") in amounts:
                given[key].setdefault(group, amounts[entity])
    return given
