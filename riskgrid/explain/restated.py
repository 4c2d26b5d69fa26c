"""A run of an earlier method, worked again by today's so that it can be explained and varied."""

from dataclasses import replace
from math import isclose

import polars as pl

from riskgrid.approaches.figures import CAPITAL, of_desk
from riskgrid.explain.difference import Side
from riskgrid.job.snapshot import METHOD
from riskgrid.job.summary import summarise
from riskgrid.wording import amount


def restated(side: Side) -> Side:
    """In the stress windows that it found. What it stored stays as it is."""
    run = side.run
    if run.snapshot.method == METHOD:
        return side
    run.venue.expect(side.book.size)
    inputs = run.inputs(run.selected(side.book))
    revalued = run.revalue(inputs)
    results = run.results(inputs, revalued)
    kept = run.grid.result(revalued).in_memory()
    snapshot = replace(run.snapshot, revalued=kept, method=METHOD)
    run = replace(run, snapshot=snapshot).with_held(
        curves=inputs.market.curves, omissions=inputs.record.omissions
    )
    summary = summarise(results) | {"run": side.summary["run"]}
    return replace(side, run=run, summary=summary, results=results, stored=side.summary)


def corrections(side: Side, desk: str | None) -> dict[str, tuple[float, float]]:
    """Each amount that has changed, as it was stored and as it is restated."""
    both = {
        name: (of_desk(side.as_stored, desk, path), of_desk(side.summary, desk, path))
        for name, path in CAPITAL.items()
    }
    return {
        name: (old, new)
        for name, (old, new) in both.items()
        if old is not None and new is not None and not isclose(old, new, rel_tol=1e-9, abs_tol=1e-6)
    }


def warnings(side: Side) -> list[str]:
    changes = [
        f"{name} from {amount(old)} to {amount(new)}"
        for name, (old, new) in corrections(side, None).items()
    ]
    told = [side.staleness, *side.run.warnings()] if side.staleness else side.run.warnings()
    if changes:
        told.append(
            "the run's method has since been corrected, which takes the bank's"
            f" {', '.join(changes)}; contributions and changes are by today's, and a row without a"
            " name holds the difference"
        )
    return told


def with_remainder(
    table: pl.DataFrame, side: Side, desk: str | None, **columns: str
) -> pl.DataFrame:
    """So that each of these columns adds up to its stored amount."""
    found = corrections(side, desk)
    row = {
        column: found[name][0] - found[name][1] for column, name in columns.items() if name in found
    }
    if not row:
        return table
    zeros = {column: 0.0 for column in columns if table[column].count()}
    return pl.concat([table, pl.DataFrame([zeros | row])], how="diagonal")
