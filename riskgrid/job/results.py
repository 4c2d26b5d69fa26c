"""A run's figures, its record and its factors, as the datasets that are stored."""

import datetime as dt
import math
from collections.abc import Mapping

import numpy as np
import polars as pl
import xarray as xr

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.outcome import Figures, Outcome
from riskgrid.approaches.owners import Owners, split
from riskgrid.approaches.variables import describe
from riskgrid.provenance import code_hash, fingerprint, versions
from riskgrid.store.manifest import FORMAT_VERSION


def results_of(inputs: Inputs, desk_pv: Mapping[str, float], outcome: Outcome) -> xr.Dataset:
    arrays = [_amounts(inputs.owners, desk_pv, outcome.figures), *outcome.arrays]
    results = split(xr.merge(arrays, join="outer", compat="equals", combine_attrs="drop"))
    record = _record(inputs, outcome.warnings) | {
        "figures": outcome.figures,
        "official": outcome.official,
        "book_sha256": fingerprint({desk: f"{pv:.10g}" for desk, pv in desk_pv.items()}),
    }
    return describe(results, inputs.job.currency).assign_attrs(record)


def _amounts(owners: Owners, pv: Mapping[str, float], figures: Figures) -> xr.Dataset:
    """NaN where a figure is absent."""
    amounts = {key: [own[key] for own in figures.values()] for key in ("ses", "drc", "capital")}
    amounts["pv"] = [
        None if "pv" in own["reasons"] else math.fsum(pv[d] for d in owners[owner] if d in pv)
        for owner, own in figures.items()
    ]
    variables = {key: ("owner", np.array(values, dtype=float)) for key, values in amounts.items()}
    return xr.Dataset(variables, coords={"owner": list(figures)})


def _record(inputs: Inputs, warnings: list[str]) -> dict[str, object]:
    """All that is needed to trace a figure back."""
    report = inputs.record.report
    return {
        "format_version": FORMAT_VERSION,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "settings": inputs.job.settings(),
        "rules": inputs.rules.model_dump(mode="json"),
        "inputs": inputs.record.files,
        "versions": versions(),
        "plugins": inputs.book.catalogue.hashes,
        "plugin_code": inputs.book.catalogue.code,
        "code_sha256": code_hash(),
        "in_usd": 1 / inputs.rates["USD"] if "USD" in inputs.rates else None,
        "indices": report["indices"],
        "trades": report["trades"],
        "data_quality": report["data_quality"],
        "limits": inputs.limits,
        "failed": inputs.record.failed,
        "warnings": [*report["warnings"], *warnings],
    }


def factors_of(factors: pl.DataFrame) -> xr.Dataset:
    table = factors.rename({"horizon": "liquidity_horizon", "risk_class": "category"})
    table = table.with_columns(pl.col(pl.String).fill_null(""))
    return xr.Dataset({column.name: ("factor", column.to_numpy()) for column in table})
