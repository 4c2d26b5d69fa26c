"""A run under the rules of 2019 or 2013: the internal model's chain, the standardised approach,
and the total."""

from riskgrid.approaches import coverage as absent
from riskgrid.approaches import standing
from riskgrid.approaches.daily_tables import BANK
from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.internal_model import capital
from riskgrid.approaches.internal_model.run import Chain, measures
from riskgrid.approaches.outcome import Outcome
from riskgrid.approaches.standardised import run as sa
from riskgrid.engine.grid import Grid
from riskgrid.engine.revaluation import Revalued
from riskgrid.engine.task import Request
from riskgrid.market.scenarios.historical import ses_cube
from riskgrid.store.cubes import write_shocks
from riskgrid.store.layout import Workspace
from riskgrid.store.official import Day
from riskgrid.store.shards import write_table


def request(inputs: Inputs, workspace: Workspace) -> Request:
    """One pass over the book for all the measures, but for Monte Carlo."""
    subsets = {
        cube: some for measure in measures(inputs) for cube, some in measure.subsets(inputs).items()
    }
    stressed = inputs.market.factors["ses_class"].drop_nulls().unique().sort()
    shifts = "sa" in inputs.job.measures or not absent.in_job(inputs, "drc")
    for cube in (*subsets, *map(ses_cube, stressed)):
        write_shocks(workspace, cube, inputs.shocks(cube))
    if shifts:
        write_table(workspace, "targets", sa.targets(inputs))
    return Request(subsets, ses=tuple(stressed), shifts=shifts)


def aggregate(
    inputs: Inputs,
    revalued: Revalued,
    earlier: list[Day],
    before: Inputs | None,
    workspace: Workspace,
    grid: Grid,
) -> Outcome:
    rows = sa.sensitivities(inputs, revalued) if "sa" in inputs.job.measures else None
    chain = Chain(inputs, revalued, workspace, grid)
    chain.work(earlier, before)
    grid.run_is_revalued()
    arrays, charges, tables = list(chain.arrays), {}, {}
    if rows is not None:
        tables = sa.tables(inputs, rows)
        arrays.append(sa.figures(inputs, rows, tables["totals"], chain.owners))
        charges = arrays[-1]["sa"].to_series().to_dict()
    figures = capital.totals(chain, earlier, rows, charges)
    warnings = [warning for part in arrays for warning in part.attrs.get("warnings", [])]
    warnings += capital.failed_tests(figures[BANK], inputs.rules.total)
    warnings += standing.warnings(inputs, chain.standings)
    if inputs.eligibility is not None:
        chain.tables["eligibility"] = inputs.eligibility
    return Outcome(figures, chain.official, arrays, chain.tables, tables, warnings)
