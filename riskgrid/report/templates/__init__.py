"""The supervisors' templates, with their official rows and columns."""

from collections.abc import Callable

import polars as pl

from riskgrid.approaches import registry
from riskgrid.report.templates.internal_model import mr2
from riskgrid.report.templates.source import Source
from riskgrid.report.templates.standardised import c91, mr1, mr3

TEMPLATES: dict[str, Callable[[Source], pl.DataFrame]] = {
    "MR1": mr1,
    "MR2": mr2,
    "MR3": mr3,
    **registry.templates(),
    "C91": c91,
}


def template_named(text: str) -> str | None:
    """In any case; C 91.00 too."""
    name = text.upper().replace(" ", "").removesuffix(".00")
    return name if name in TEMPLATES else None


def filled(name: str, source: Source) -> pl.DataFrame:
    """Return a template. A stale day says so in every row, as any of them may be copied alone."""
    table, note = TEMPLATES[name](source), pl.col("note")
    if not (staleness := source.summary.get("stale")):
        return table
    with_staleness = pl.concat_str(pl.lit(staleness), note, separator="; ", ignore_nulls=True)
    is_told = note.str.contains(staleness, literal=True)
    return table.with_columns(note=pl.when(is_told).then(note).otherwise(with_staleness))
