"""What a run keeps so that it can be explained and varied without the job's files."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.sensitivities import SENSITIVITIES
from riskgrid.engine.reduction import Revalued
from riskgrid.grouping import split
from riskgrid.job.file import WholeJob
from riskgrid.job.reading.inputs import Held
from riskgrid.market.history.history import History
from riskgrid.market.quotes.strangles import wings_in
from riskgrid.settings.job import Job
from riskgrid.store.arrays import Files
from riskgrid.store.cubes import parts_of, read_tables, scan_tables, table_files
from riskgrid.store.official import Day
from riskgrid.tables.source import Source, TableFile
from riskgrid_kernels.jit import Floats

# Of the vectors and sensitivities. Those of an earlier method cannot be added to today's, and are
# made anew from the run's book.
METHOD = 5
SOURCES = {"key": pl.String, "name": pl.String, "settings": pl.String, "data": pl.Binary}
VECTORS = {"name": pl.String, "desk": pl.String, "subsets": pl.Int64, "scenarios": pl.Int64}


@dataclass(frozen=True)
class Snapshot:
    job: Job  # with the stress window that was found
    sources: dict[str, list[Source]]  # the smaller tables, by job key
    history: History  # every factor, in the rows that scenarios read
    crif: pl.DataFrame
    vector_trades: pl.DataFrame  # the `trade_id` of those that came as P&L vectors
    held: Held
    earlier: list[Day]
    revalued: Revalued  # its sensitivities, and its vectors in the chosen windows
    method: int = METHOD
    has_literal_marks: bool = False  # as in `Files`


def adds_up(job: Job) -> bool:
    """Whether capital follows from the vectors and sensitivities that a run keeps."""
    simulation = job.simulation()
    return not (job.uses_blocks or (simulation and simulation.for_capital))


def record_files(snapshot: Snapshot) -> Files:
    """All but the history's levels, and the desks' vectors and sensitivities."""
    history = snapshot.history
    record = {
        "job": snapshot.job.model_dump(mode="json", exclude_unset=True),
        "history": [history.file, history.dates.astype(str).tolist(), list(history.names)],
        "scaled": sorted(history.scaled),
        "wings": sorted(wings_in(history)),
        "held": asdict(snapshot.held),
        "earlier": snapshot.earlier,
        "desk_pv": snapshot.revalued.desk_pv,
        "method": snapshot.method,
    }
    sources = [
        (key, source.name, source.settings.model_dump_json(), source.data)
        for key, some in snapshot.sources.items()
        for source in some
    ]
    tables = {
        "record": pl.DataFrame({"json": [json.dumps(record)]}),
        "sources": pl.DataFrame(sources, SOURCES, orient="row"),
        "crif": snapshot.crif,
        "vector_trades": snapshot.vector_trades,
    }
    return table_files(tables)


def levels_files(levels: Floats) -> Files:
    """Of some factors."""
    return table_files({"levels": pl.DataFrame({"level": levels.ravel()})})


def desks_files(pnl: Mapping[str, Mapping[str, Floats]], sensitivities: pl.DataFrame) -> Files:
    """Of some desks."""
    vectors = [(name, desk, own) for name, by_desk in pnl.items() for desk, own in by_desk.items()]
    tables = {
        "vectors": pl.DataFrame(
            [(*key, *own.shape) for *key, own in vectors], VECTORS, orient="row"
        ),
        "pnl": pl.DataFrame({"pnl": np.concatenate([[], *(own.ravel() for *_, own in vectors)])}),
        "sensitivities": sensitivities,
    }
    return table_files(tables)


def earlier_days(run: Path) -> list[Day]:
    """The official ones that it read."""
    record = json.loads(scan_tables(run, "kept", "record")["record"].collect().item())
    return [day for day in record["earlier"] if "run" in day]


def read_snapshot(run: Path) -> Snapshot:
    tables = read_tables(run, "kept")
    record: dict[str, Any] = json.loads(tables["record"].item())
    sources: dict[str, list[Source]] = {}
    for key, name, settings, data in tables["sources"].rows():
        sources.setdefault(key, []).append(
            Source(name, TableFile.model_validate_json(settings), data)
        )
    file, dates, names = record["history"]
    levels = _levels(_in_parts(run, tables, "levels", "levels"), len(names), len(dates))
    history = History.of(file, np.array(dates, "M8[D]"), names, levels, record.get("scaled", ()))
    vectors, pnl, rows = (
        pl.concat(_in_parts(run, tables, "desks", name))
        for name in ("vectors", "pnl", "sensitivities")
    )
    by_desk = {desk: own.drop("desk") for desk, own in split(rows, "desk").items()}
    return Snapshot(
        job=WholeJob.model_validate_json(json.dumps(record["job"])),
        sources=sources,
        history=replace(history, is_cut=True, wings=record.get("wings", ())),
        crif=tables["crif"],
        # Format 1 has each trade's vectors among its sources.
        vector_trades=tables.get("vector_trades", pl.DataFrame(schema={"trade_id": pl.String})),
        held=Held(**record["held"]),
        earlier=record["earlier"],
        revalued=Revalued(
            record["desk_pv"], _by_name(vectors, pnl["pnl"].to_numpy()), {SENSITIVITIES: by_desk}
        ),
        method=record.get("method", 1),
        has_literal_marks="wings" not in record,
    )


def _in_parts(
    run: Path, tables: Mapping[str, pl.DataFrame], group: str, name: str
) -> Iterator[pl.DataFrame]:
    if name in tables:  # format 1 has it whole, beside the record
        yield tables[name]
    for part in parts_of(run, f"kept/{group}"):
        yield scan_tables(run, part, name)[name].collect()


def _levels(parts: Iterable[pl.DataFrame], factors: int, dates: int) -> Floats:
    """A part at a time, so that they are never in memory twice."""
    levels, filled = np.empty(factors * dates), 0
    for own in parts:
        levels[filled : filled + len(own)] = own["level"].to_numpy()
        filled += len(own)
    return levels[:filled].reshape(factors, dates)


def _by_name(vectors: pl.DataFrame, values: Floats) -> dict[str, dict[str, Floats]]:
    pnl: dict[str, dict[str, Floats]] = {}
    for name, desk, subsets, scenarios in vectors.rows():
        own, values = np.split(values, [subsets * scenarios])
        pnl.setdefault(name, {})[desk] = own.reshape(subsets, scenarios)
    return pnl
