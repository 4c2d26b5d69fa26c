"""What a run keeps so that it can be explained and varied without the job's files."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from riskgrid.job.load import Held
from riskgrid.market.history.history import History
from riskgrid.market.names import parse_factor
from riskgrid.settings.job import Job
from riskgrid.store.cubes import read_tables, write_tables
from riskgrid.store.official import Day
from riskgrid.tables.source import Source, TableFile
from riskgrid_kernels.jit import Floats

# Of the vectors and sensitivities. Those of an earlier method cannot be added to today's, and are
# made anew from the run's book.
METHOD = 2
SOURCES = {"key": pl.String, "name": pl.String, "settings": pl.String, "data": pl.Binary}
VECTORS = {"name": pl.String, "desk": pl.String, "subsets": pl.Int64, "scenarios": pl.Int64}


@dataclass(frozen=True)
class Kept:
    job: Job  # with the stress window that was found
    sources: dict[str, list[Source]]  # the smaller tables, by job key
    history: History  # every factor, in the rows that scenarios read
    crif: pl.DataFrame
    held: Held
    earlier: list[Day]
    # As in `Revalued`:
    desk_pv: dict[str, float]
    pnl: dict[str, dict[str, Floats]]
    sensitivities: pl.DataFrame
    method: int = METHOD


def write_kept(run: Path, kept: Kept) -> None:
    history = kept.history
    record = {
        "job": kept.job.model_dump(mode="json", exclude_unset=True),
        "history": [history.file, history.dates.astype(str).tolist(), list(history.names)],
        "held": asdict(kept.held),
        "earlier": kept.earlier,
        "desk_pv": kept.desk_pv,
        "method": kept.method,
    }
    sources = [
        (key, source.name, source.settings.model_dump_json(), source.data)
        for key, some in kept.sources.items()
        for source in some
    ]
    vectors = [(name, desk, pnl) for name, own in kept.pnl.items() for desk, pnl in own.items()]
    tables = {
        "record": pl.DataFrame({"json": [json.dumps(record)]}),
        "sources": pl.DataFrame(sources, SOURCES, orient="row"),
        "levels": pl.DataFrame({"level": history.levels.ravel()}),
        "crif": kept.crif,
        "vectors": pl.DataFrame(
            [(*key, *pnl.shape) for *key, pnl in vectors], VECTORS, orient="row"
        ),
        "pnl": pl.DataFrame({"pnl": np.concatenate([[], *(pnl.ravel() for *_, pnl in vectors)])}),
        "sensitivities": kept.sensitivities,
    }
    write_tables(run, "kept", tables)


def read_kept(run: Path) -> Kept:
    tables = read_tables(run, "kept")
    record: dict[str, Any] = json.loads(tables["record"].item())
    sources: dict[str, list[Source]] = {}
    for key, name, settings, data in tables["sources"].rows():
        sources.setdefault(key, []).append(
            Source(name, TableFile.model_validate_json(settings), data)
        )
    file, dates, names = record["history"]
    levels = tables["levels"]["level"].to_numpy().reshape(len(names), len(dates))
    return Kept(
        job=Job.model_validate_json(json.dumps(record["job"])),
        sources=sources,
        history=History(
            file, np.array(dates, "M8[D]"), {n: parse_factor(n) for n in names}, levels, is_cut=True
        ),
        crif=tables["crif"],
        held=Held(**record["held"]),
        earlier=record["earlier"],
        desk_pv=record["desk_pv"],
        pnl=_by_name(tables["vectors"], tables["pnl"]["pnl"].to_numpy()),
        sensitivities=tables["sensitivities"],
        method=record.get("method", 1),
    )


def _by_name(vectors: pl.DataFrame, values: Floats) -> dict[str, dict[str, Floats]]:
    pnl: dict[str, dict[str, Floats]] = {}
    for name, desk, subsets, scenarios in vectors.rows():
        own, values = np.split(values, [subsets * scenarios])
        pnl.setdefault(name, {})[desk] = own.reshape(subsets, scenarios)
    return pnl
