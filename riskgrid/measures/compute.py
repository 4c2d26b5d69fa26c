"""One run, from checked inputs to a sealed folder in the store."""

import datetime as dt
import math
from contextlib import nullcontext

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.clock import tell
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.model.days import BANK
from riskgrid.measures import absent, capital, days, sa, yesterday
from riskgrid.measures.chain import Chain, measures
from riskgrid.measures.owners import split
from riskgrid.measures.variables import describe
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.revaluation.book import Revalued, revalue_book
from riskgrid.revaluation.grid import Grid
from riskgrid.revaluation.task import Request
from riskgrid.store.book import write_book
from riskgrid.store.cubes import read_attributes, write_group, write_shocks, write_tables
from riskgrid.store.layout import Workspace, attempt
from riskgrid.store.manifest import FORMAT_VERSION, Verified, intact
from riskgrid.store.official import Day
from riskgrid.store.place import Place
from riskgrid.store.publish import publish
from riskgrid.store.shards import write_bytes, write_table


def compute(inputs: Inputs, store: Place, grid: Grid, *, official: bool) -> Verified:
    """The finished run; one already in the store is reused if it is intact."""
    job, clock = inputs.job, grid.clock
    series = days.series_of(inputs, store)
    with clock.stage("reading earlier days") if series else nullcontext():
        earlier = days.earlier(inputs, series) if series else []
        before = yesterday.find(inputs, store, earlier) if series else None
    key = fingerprint(inputs.fingerprint(), earlier, before and before.fingerprint())
    destination = store / "runs" / f"{job.as_of}-{key[:16]}"
    clock.check()
    with attempt(store, destination.name, clock.check) as workspace:
        if run := intact(destination):
            tell("reused", f"Reusing {destination}", run=str(destination))
        else:
            revalued = _revalue(inputs, workspace, grid)
            with clock.stage("aggregation"):
                _build(inputs, revalued, earlier, before, workspace, grid)
            with clock.stage("storing"):
                run = publish(workspace, destination)
    if series and official:
        owners = read_attributes(run.folder)["official"]
        day = {"date": str(job.as_of), "run": destination.name, "currency": job.currency}
        series.record(day | {"rules": job.rules, "owners": owners})
    return run


def _build(
    inputs: Inputs,
    revalued: Revalued,
    earlier: list[Day],
    before: Inputs | None,
    workspace: Workspace,
    grid: Grid,
) -> None:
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
    if inputs.eligibility is not None:
        chain.tables["eligibility"] = inputs.eligibility
    grid.clock.check()
    with grid.clock.stage("storing"):
        write_tables(workspace.run, "model", chain.tables)
        write_group(workspace.run, "factors", _factors(inputs))
        write_book(workspace.run, inputs.book.by_type, inputs.book.table.cells, revalued.pv)
        record["timings"] = grid.clock.timings()
        write_group(workspace.run, "", describe(results, inputs.job.currency).assign_attrs(record))


def _revalue(inputs: Inputs, workspace: Workspace, grid: Grid) -> Revalued:
    """One pass over the book for all the measures, but for Monte Carlo."""
    if not inputs.job.trades:
        return revalue_book(inputs, Request(), workspace, grid)
    subsets = {
        cube: some for measure in measures(inputs) for cube, some in measure.subsets(inputs).items()
    }
    stress = not absent.in_job(inputs, "ses")
    shifts = "sa" in inputs.job.measures or not absent.in_job(inputs, "drc")
    with grid.clock.stage("scenarios"):
        for cube in {*subsets, *["stress"] * stress}:
            write_shocks(workspace, cube, inputs.shocks(cube))
        if shifts:
            write_table(workspace, "targets", sa.targets(inputs))
            write_bytes(workspace, "rules", inputs.rules.sa.model_dump_json().encode())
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
        "limits": inputs.limits,
        "warnings": [*report["warnings"], *warnings],
    }


def _factors(inputs: Inputs) -> xr.Dataset:
    table = inputs.market.factors.rename({"horizon": "liquidity_horizon", "risk_class": "category"})
    table = table.with_columns(pl.col(pl.String).fill_null(""))
    return xr.Dataset({column.name: ("factor", column.to_numpy()) for column in table})
