"""One run, from checked inputs to a sealed folder in the store."""

import datetime as dt
import math
from pathlib import Path

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.errors import StoreError
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.job import Cluster
from riskgrid.inputs.table import ROW
from riskgrid.measures import imcc, sa, var
from riskgrid.measures.variables import describe
from riskgrid.provenance import code_hash, versions
from riskgrid.revaluation.grid import Progress, revalue_book
from riskgrid.scenarios.historical import Window, shocks
from riskgrid.store.cubes import write_group, write_tables
from riskgrid.store.layout import Workspace
from riskgrid.store.manifest import FORMAT_VERSION, seal, verify

MEASURES = {"imcc": imcc, "var": var}  # those that need scenario cubes


def compute(inputs: Inputs, store: Path, cluster: Cluster, progress: Progress) -> Path:
    """The path of the finished run; one already in the store is reused if it is intact."""
    workspace = Workspace(store.resolve(), f"{inputs.job.as_of}-{inputs.fingerprint()[:16]}")
    with workspace.occupied():
        try:
            verify(workspace.destination)
        except StoreError:
            _build(inputs, workspace, cluster, progress)
            seal(workspace.run)
            workspace.publish()
    return workspace.destination


def _build(inputs: Inputs, workspace: Workspace, cluster: Cluster, progress: Progress) -> None:
    measures = [module for name, module in MEASURES.items() if name in inputs.job.measures]
    subsets = {cube: some for measure in measures for cube, some in measure.subsets(inputs).items()}
    for cube in subsets:
        write_group(workspace.run, f"scenarios/{cube}", _scenarios(inputs, inputs.windows[cube]))
    targets = sa.targets(inputs) if "sa" in inputs.job.measures else None
    revalued = revalue_book(inputs, subsets, targets, workspace, cluster, progress)

    parts = [measure.aggregate(inputs, revalued) for measure in measures]
    if targets is not None:
        tables = sa.tables(inputs, revalued)
        write_tables(workspace.run, "standardised", tables)
        parts.append(sa.figures(tables["totals"]))
    pv = xr.DataArray(revalued.desk_pv, coords={"desk": revalued.desks})
    values = xr.Dataset({"pv": pv, "bank_pv": math.fsum(revalued.desk_pv)})
    # A desk that has only CRIF rows has no value or P&L: those are NaN.
    results = xr.merge([values, *parts], join="outer", compat="equals", combine_attrs="drop")
    warnings = [warning for part in parts for warning in part.attrs.get("warnings", [])]
    results = describe(results, inputs.job.currency).assign_attrs(_record(inputs, warnings))
    write_group(workspace.run, "", results)
    write_group(workspace.run, "factors", _factors(inputs))
    trades = inputs.book.whole().drop(ROW)
    by_trade = {"trade_pv": ("trade_id", revalued.pv), "trade_id": trades["trade_id"].to_numpy()}
    write_group(workspace.run, "trades", xr.Dataset(by_trade))
    write_tables(workspace.run, "book", {"trades": trades})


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


def _scenarios(inputs: Inputs, window: Window) -> xr.Dataset:
    factors = inputs.market.factors
    shocked = factors["reduced"].to_numpy() | (not window.reduced_only)
    cube = shocks(inputs.history, factors["relative"].to_numpy(), window)
    cube[~shocked] = np.nan
    meaning = f"change over {window.lag} rows: a ratio less one where relative, else a difference"
    return xr.Dataset(
        {"shock": cube.assign_attrs(long_name=meaning), "shocked": ("factor", shocked)}
    )


def _factors(inputs: Inputs) -> xr.Dataset:
    table = inputs.market.factors.rename({"horizon": "liquidity_horizon", "risk_class": "category"})
    table = table.with_columns(pl.col(pl.String).fill_null(""))
    return xr.Dataset({column.name: ("factor", column.to_numpy()) for column in table})
