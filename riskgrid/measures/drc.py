"""The default risk charge: from the book's exposures to the worst simulated years (MAR33.18-39)."""

import numpy as np
import polars as pl

from riskgrid.capital.ima.default_risk import charge, ranks
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.grouping import net
from riskgrid.inputs.checked import Inputs
from riskgrid.measures.named import KIND, RISK_TYPE, named
from riskgrid.measures.owners import Owners
from riskgrid.provenance import code_hash, fingerprint, sha256, versions
from riskgrid.revaluation.book import Revalued
from riskgrid.revaluation.defaults import BLOCK, DefaultModel, DefaultTask, largest, simulate_years
from riskgrid.revaluation.exposures import NOTIONAL, OVER_PAR
from riskgrid.revaluation.grid import Grid
from riskgrid.store.layout import Workspace
from riskgrid.store.results import read_result
from riskgrid.store.shards import write_arrays
from riskgrid_kernels.defaults import Exposures, Obligors

PARTS = 4  # of the year: a position that matures in one is at risk until its end
YEARS_A_TASK = 25 * BLOCK
CERTAIN = 30.0  # deviations


def exposures(inputs: Inputs, revalued: Revalued, obligors: pl.DataFrame) -> pl.DataFrame:
    """By obligor and desk. A default loses `fixed`, and `notional` times the LGD."""
    is_equity = (RISK_TYPE == "DRC_NS") & (KIND == "EQ")
    rows = named(
        revalued.sensitivities.filter(is_equity | RISK_TYPE.is_in([NOTIONAL, OVER_PAR])), inputs
    )
    days = (pl.col("end_date") - inputs.job.as_of).dt.total_days()
    rows = rows.select(
        "desk",
        obligor="qualifier",
        seniority="label2",
        last_quarter=(days * PARTS / DAYS_A_YEAR).ceil().clip(1, PARTS).cast(pl.Int64),
        fixed=pl.when(RISK_TYPE != NOTIONAL).then("amount").otherwise(0.0),
        notional=pl.when(RISK_TYPE == NOTIONAL).then("amount").otherwise(0.0),
    )
    keys = ["obligor", "desk", "seniority", "last_quarter"]
    rows = net(rows, keys, "fixed", "notional").join(obligors, on="obligor", how="left").sort(keys)
    lgd = (
        pl.when(seniority="SENIOR")
        .then("lgd")
        .when(seniority="COVERED")
        .then(pl.coalesce("lgd_covered", "lgd"))
        .when(seniority="NON-SENIOR")
        .then("lgd_non_senior")
    )
    return rows.with_columns(
        pl.col("lgd_correlation").fill_null(0.0),
        pd=pl.col("pd").clip(inputs.rules.drc.lowest_pd),
        lgd=lgd.fill_null(1.0),
    ).drop("lgd_covered", "lgd_non_senior")


def default_model(rows: pl.DataFrame, region_correlation: float, owners: Owners) -> DefaultModel:
    """`rows` are `exposures`."""
    from scipy.special import ndtri  # slow to import

    def places(table: pl.DataFrame, column: str) -> np.ndarray:
        return table[column].rank("dense").to_numpy().astype(np.int64) - 1

    names = rows.with_row_index("first").unique("obligor", keep="first", maintain_order=True)
    regions, sectors = names["region"].n_unique(), names["sector"].n_unique()
    a, b, pd, rho = (
        names["region_loading", "sector_loading", "pd", "lgd_correlation"].to_numpy().T.copy()
    )
    by_then = 1 - (1 - pd[:, None]) ** (np.arange(1, PARTS + 1) / PARTS)  # a constant hazard
    spread = np.hypot(a, b)
    obligors = Obligors(
        key=np.array([int(sha256(name.encode())[:16], 16) for name in names["obligor"]], np.uint64),
        region=places(names, "region"),
        sector=places(names, "sector") + regions,
        region_loading=a,
        sector_loading=b,
        thresholds=ndtri(by_then).clip(max=CERTAIN),
        lgd_slope=np.sqrt(rho / (1 - rho)) / np.where(spread > 0, spread, np.inf),
        first_exposure=np.append(names["first"].to_numpy().astype(np.int64), len(rows)),
    )

    fixed, notional, lgd, rho = rows["fixed", "notional", "lgd", "lgd_correlation"].to_numpy().T
    varies = (
        (rho > 0) & (lgd > 0) & (lgd < 1) & np.repeat(spread > 0, np.diff(obligors.first_exposure))
    )
    held = Exposures(
        desk=places(rows, "desk"),
        last_part=rows["last_quarter"].to_numpy() - 1,
        fixed=fixed + np.where(varies, 0.0, notional * lgd),
        notional=np.where(varies, notional, 0.0),
        lgd_probit=np.where(varies, ndtri(lgd), 0.0) / np.sqrt(1 - rho),
    )

    # The last normal is common to all regions.
    mixing = np.eye(regions + sectors, regions + sectors + 1)
    mixing[:regions] *= np.sqrt(1 - region_correlation)
    mixing[:regions, -1] = np.sqrt(region_correlation)
    desks = rows["desk"].unique().sort().to_numpy()
    return DefaultModel(
        obligors, held, mixing, np.array([np.isin(desks, own) for own in owners.values()])
    )


def simulate(
    inputs: Inputs, rows: pl.DataFrame, owners: Owners, workspace: Workspace, grid: Grid
) -> dict[str, list[float]]:
    """Each owner's charge, and the two ends of its confidence interval."""
    if rows.is_empty():
        return {owner: [0.0, 0.0, 0.0] for owner in owners}
    years, seed, confidence = inputs.job.drc.years, inputs.job.drc.seed, inputs.rules.drc.confidence
    model = default_model(rows, inputs.model.region_correlation or 0.0, owners)
    keep = max(ranks(years, confidence))
    common = fingerprint(
        write_arrays(workspace, "defaults", model.arrays()), code_hash(), versions(), seed, keep
    )
    spans = [
        range(first, min(first + YEARS_A_TASK, years)) for first in range(0, years, YEARS_A_TASK)
    ]
    tasks = [
        DefaultTask(workspace, fingerprint(common, span.start, span.stop)[:32], seed, span, keep)
        for span in spans
    ]
    grid.complete(
        "default simulation", simulate_years, tasks, {task.key: len(task.years) for task in tasks}
    )
    worst = np.empty((len(owners), 0))
    for task in tasks:
        worst = largest(
            np.hstack([worst, read_result(workspace.store, task.key).pnl["worst"]]), keep
        )
    return {owner: charge(own, years, confidence) for owner, own in zip(owners, worst, strict=True)}
