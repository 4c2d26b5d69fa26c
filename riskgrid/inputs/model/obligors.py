"""The table of obligors, for the default risk charge."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import MOST_ROWS_LISTED, Findings, Problem, did_you_mean
from riskgrid.inputs.cells import checked_rows, duplicates
from riskgrid.inputs.factors import Reference
from riskgrid.inputs.history import History
from riskgrid.inputs.table import Table
from riskgrid.inputs.trades import MOST_HINTS
from riskgrid.market.loadings import estimate_loadings
from riskgrid.rules.ima import DrcRules

LOADINGS = ("region_loading", "sector_loading")
COLUMNS = (
    Column("obligor"),
    Column("pd", "number", required=False, between=(0, 1)),
    *(
        Column(name, "number", required=False, between=(0, 1))
        for name in ("lgd", "lgd_non_senior", "lgd_covered")
    ),
    Column("lgd_correlation", "number", required=False, between=(0, 0.99)),
    Column("region"),
    Column("sector"),
    *(Column(name, "number", required=False, between=(-1, 1)) for name in LOADINGS),
)


def read_obligors(table: Table, findings: Findings) -> tuple[Table, pl.DataFrame]:
    rows = checked_rows(table, COLUMNS, findings)
    findings.errors += duplicates(table, rows, "obligor")
    region, sector = map(pl.col, LOADINGS)
    for where, message in (
        (region.is_null() != sector.is_null(), "give both loadings, or neither"),
        (region**2 + sector**2 >= 1, "the squares of the two loadings must add up to less than 1"),
    ):
        findings.errors += table.flag(rows, LOADINGS[1], where, message)
    return table, rows


def obligors_needed(
    table: Table, rows: pl.DataFrame, issuers: pl.DataFrame, findings: Findings
) -> pl.DataFrame:
    """The obligors that the book is exposed to. Each needs a PD; one of debt, an LGD too."""
    exposed = issuers.filter("in_drc", ~pl.col("group").str.starts_with("CM/"))
    debtors = exposed.filter(pl.col("group").str.starts_with("CS/"))["obligor"]
    findings.errors += _unlisted(
        table, sorted(set(exposed["obligor"]) - set(rows["obligor"])), rows
    )
    needed = rows.filter(pl.col("obligor").is_in(exposed["obligor"].implode()))
    for column, applies in (
        ("pd", pl.lit(True)),
        ("lgd", pl.col("obligor").is_in(debtors.implode())),
    ):
        message = pl.format("the obligor {} has no {}", "obligor", pl.lit(column.upper()))
        findings.errors += table.flag(needed, column, applies & pl.col(column).is_null(), message)
    return needed.sort("obligor")


def _unlisted(table: Table, names: list[str], rows: pl.DataFrame) -> Iterator[Problem]:
    for place, name in enumerate(names[:MOST_ROWS_LISTED]):
        hint = did_you_mean(name, rows["obligor"]) if place < MOST_HINTS else ""
        yield Problem(
            table.file, f"the obligor {name} has no PD, since it has no row{hint}", column="obligor"
        )


def with_loadings(
    table: Table,
    rows: pl.DataFrame,
    needed: pl.DataFrame,
    history: History,
    reference: Reference,
    rules: DrcRules,
    findings: Findings,
) -> tuple[pl.DataFrame, float | None]:
    """Fill in every obligor's loadings that are not given, and estimate the correlation between
    regions.

    An obligor without a share price of its own takes the mean of its region and sector, or
    else of its region.
    """
    shares = {
        reference.look_up(factor).get("obligor", (name.name,))[0]: place
        for place, (factor, name) in enumerate(history.names.items())
        if name.kind == "EQ"
    }
    listed = rows.filter(
        pl.col("obligor").is_in(pl.Series(list(shares), dtype=pl.String).implode())
    )
    prices = history.levels[[shares[name] for name in listed["obligor"]]]
    loadings, between_regions = estimate_loadings(
        prices, listed["region"].to_numpy(), listed["sector"].to_numpy(), rules.return_days
    )
    estimated = listed.select("obligor").hstack(
        pl.DataFrame(loadings, list(LOADINGS), orient="row").fill_nan(None)
    )
    source = pl.col("loadings")
    rows = rows.with_columns(
        loadings=pl.when(pl.col(LOADINGS[0]).is_not_null()).then(pl.lit("given"))
    )
    rows = rows.join(
        estimated, on="obligor", how="left", suffix="_estimated", maintain_order="left"
    )
    for how, value in (
        ("estimated", lambda name: pl.col(f"{name}_estimated")),
        ("peers", lambda name: pl.col(name).mean().over("region", "sector").round(10)),
        ("peers", lambda name: pl.col(name).mean().over("region").round(10)),
    ):
        rows = rows.with_columns(pl.col(name).fill_null(value(name)) for name in LOADINGS)
        rows = rows.with_columns(
            source.fill_null(pl.when(pl.col(LOADINGS[0]).is_not_null()).then(pl.lit(how)))
        )

    every = rows.drop(ROW, *(f"{name}_estimated" for name in LOADINGS))
    rows = needed.select("obligor").join(rows, on="obligor", maintain_order="left")
    message = pl.format(
        "{} needs loadings: its region has none, and too little equity history", "obligor"
    )
    findings.errors += table.flag(rows, LOADINGS[0], source.is_null(), message)
    years = (history.dates[-1] - history.dates[0]) / np.timedelta64(365, "D")
    if (rows["loadings"] == "estimated").any() and years < rules.history_years:
        doubt = (
            f"loadings are estimated on {years:.1f} years; MAR33.27 asks for {rules.history_years}"
        )
        findings.warnings.append(Problem(table.file, doubt, column=LOADINGS[0]))
    return every, between_regions
