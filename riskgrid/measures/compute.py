"""One run, from checked inputs to a sealed folder in the store."""

import datetime as dt
import math
from pathlib import Path

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import StoreError
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.model.days import BANK
from riskgrid.inputs.table import ROW
from riskgrid.measures import absent, capital, days, sa, yesterday
from riskgrid.measures.chain import Chain, measures
from riskgrid.measures.owners import split
from riskgrid.measures.variables import describe
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.revaluation.book import Revalued, revalue_book
from riskgrid.revaluation.grid import Grid
from riskgrid.revaluation.task import Request
from riskgrid.store.cubes import read_group, write_group, write_shocks, write_tables
from riskgrid.store.layout import Workspace
from riskgrid.store.manifest import FORMAT_VERSION, seal, verify
from riskgrid.store.official import Day
from riskgrid.store.shards import write_table


def compute(inputs: Inputs, store: Path, grid: Grid, *, official: bool) -> Path:
    """The path of the finished run; one already in the store is reused if it is intact."""
    job, store = inputs.job, store.resolve()
    series = days.series_of(inputs, store)
    earlier = days.earlier(inputs, series) if series else []
    before = yesterday.find(inputs, store, earlier) if series else None
    key = fingerprint(inputs.fingerprint(), earlier, before and before.fingerprint())
    workspace = Workspace(store, f"{job.as_of}-{key[:16]}")
    with workspace.occupied():
        try:
            verify(workspace.destination)
        except StoreError:
            _build(inputs, earlier, before, workspace, grid)
            seal(workspace.run)
            workspace.publish()
    if series and official:
        owners = read_group(workspace.destination, "").attrs["official"]
        day = {"date": str(job.as_of), "run": workspace.name, "currency": job.currency}
        series.record(day | {"rules": job.rules, "owners": owners})
    return workspace.destination


def _build(
    inputs: Inputs, earlier: list[Day], before: Inputs | None, workspace: Workspace, grid: Grid
) -> None:
    revalued = _revalue(inputs, workspace, grid)
    rows = sa.sensitivities(inputs, revalued) if "sa" in inputs.job.measures else None
    chain = Chain(inputs, revalued, workspace, grid)
    chain.work(earlier, before)
    grid.run_is_revalued()
    parts, charges = list(chain.arrays), {}
    if rows is not None:
        tables = sa.tables(inputs, rows)
        write_tables(workspace.run, "standardised", tables)
        parts.append(sa.figures(inputs, rows, tables["totals"], chain.owners))
        charges = parts[-1]["sa"].to_series().to_dict()
    figures = capital.totals(chain, earlier, rows, charges)
    parts.insert(0, _amounts(chain, figures))

    results = split(xr.merge(parts, join="outer", compat="equals", combine_attrs="drop"))
    warnings = [warning for part in parts for warning in part.attrs.get("warnings", [])]
    warnings += capital.failed_tests(figures[BANK], inputs.rules.total)
    record = _record(inputs, warnings) | {
        "figures": figures,
        "official": chain.official,
        "earlier_runs": [day["run"] for day in earlier],
        "previous_trades": before and before.files["trades"]["sha256"],
    }
    write_group(workspace.run, "", describe(results, inputs.job.currency).assign_attrs(record))
    if inputs.eligibility is not None:
        chain.tables["eligibility"] = inputs.eligibility
    write_tables(workspace.run, "model", chain.tables)
    write_group(workspace.run, "factors", _factors(inputs))
    trades = inputs.book.whole().drop(ROW)
    by_trade = {"trade_pv": ("trade_id", revalued.pv), "trade_id": trades["trade_id"].to_numpy()}
    write_group(workspace.run, "trades", xr.Dataset(by_trade))
    write_tables(workspace.run, "book", {"trades": trades})


def _revalue(inputs: Inputs, workspace: Workspace, grid: Grid) -> Revalued:
    """One pass over the book for all the measures, but for Monte Carlo."""
    if not inputs.job.trades:
        return revalue_book(inputs, Request(), workspace, grid)
    subsets = {
        cube: some for measure in measures(inputs) for cube, some in measure.subsets(inputs).items()
    }
    stress = not absent.in_job(inputs, "ses")
    for cube in {*subsets, *["stress"] * stress}:
        write_shocks(workspace.run, cube, inputs.shocks(cube))
    shifts = None
    if "sa" in inputs.job.measures or not absent.in_job(inputs, "drc"):
        write_table(workspace, "targets", sa.targets(inputs))
        shifts = inputs.rules.sa.model_dump_json()
    return revalue_book(inputs, Request(subsets, stress=stress, shifts=shifts), workspace, grid)


def _amounts(chain: Chain, figures: capital.Figures) -> xr.Dataset:
    """NaN where a figure is absent."""
    pv = chain.revalued.desk_pv
    amounts = {key: [own[key] for own in figures.values()] for key in ("ses", "drc", "capital")}
    amounts["pv"] = [
        None if "pv" in own["reasons"] else math.fsum(pv[d] for d in chain.owners[owner] if d in pv)
        for owner, own in figures.items()
    ]
    variables = {key: ("owner", np.array(values, dtype=float)) for key, values in amounts.items()}
    return xr.Dataset(variables, coords={"owner": list(figures)})


def _record(inputs: Inputs, warnings: list[str]) -> dict[str, object]:
    """All that is needed to trace a figure back."""
    report = inputs.report()
    return {
        "format_version": FORMAT_VERSION,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "settings": inputs.job.settings(),
        "rules": inputs.rules.model_dump(mode="json"),
        "inputs": inputs.files,
        "versions": versions(),
        "plugins": inputs.catalogue.hashes(),
        "code_sha256": code_hash(),
        "in_usd": 1 / inputs.rates["USD"] if "USD" in inputs.rates else None,
        "indices": report["indices"],
        "trades": report["trades"],
        "data_quality": report["data_quality"],
        "warnings": [*report["warnings"], *warnings],
    }


def _factors(inputs: Inputs) -> xr.Dataset:
    table = inputs.market.factors.rename({"horizon": "liquidity_horizon", "risk_class": "category"})
    table = table.with_columns(pl.col(pl.String).fill_null(""))
    return xr.Dataset({column.name: ("factor", column.to_numpy()) for column in table})
