"""The table of obligors, for the default risk charge."""

from collections.abc import Collection, Iterator

import numpy as np
import polars as pl

from riskgrid.approaches.internal_model.loadings import estimate_loadings
from riskgrid.columns import ROW, Column
from riskgrid.errors import (
    MOST_NAMED,
    MOST_ROWS_LISTED,
    Findings,
    Problem,
    did_you_mean,
    how_to_confirm,
)
from riskgrid.market.history.history import History
from riskgrid.market.reference.factors import Reference
from riskgrid.rules.ima import DrcRules
from riskgrid.rules.sorting import INVESTMENT_GRADE
from riskgrid.rules.vocabulary import rating_band
from riskgrid.tables.cells import MOST_HINTS, checked_rows, duplicates
from riskgrid.tables.table import Table
from riskgrid.wording import listed

HIGHEST_INVESTMENT_GRADE_PD = 0.1  # a higher one is taken for a slip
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
    _refuse_percent(table, needed, exposed, findings)
    _refuse_survivors(table, needed, exposed, findings)
    _note_fixed_lgds(table, needed.filter(pl.col("obligor").is_in(debtors.implode())), findings)
    return needed.sort("obligor")


def _note_fixed_lgds(table: Table, debtors: pl.DataFrame, findings: Findings) -> None:
    """Mark the model incomplete if an LGD cannot rise with the cycle. The rules give no figure for
    that dependence, so only the bank's data can."""
    has_no_factors = pl.all_horizontal(pl.col(LOADINGS) == 0).fill_null(False)
    is_fixed = (pl.col("lgd_correlation").fill_null(0.0) == 0) | has_no_factors
    if len(rows := debtors.filter(is_fixed, pl.col("lgd") < 1)):
        cause = "a fixed LGD ignores the cycle, on which MAR33.31 has recovery depend"
        message = f"{cause}; give an lgd_correlation above zero for {listed(rows['obligor'])}"
        findings.omit(Problem(table.file, message, rows[ROW][0], "lgd_correlation"), cause)


def _rated(issuers: pl.DataFrame, bands: Collection[str]) -> list[str]:
    """Return the obligors whose rating is in one of these bands."""
    ratings = issuers["obligor", "obligor_rating"].unique().drop_nulls().rows()
    return [name for name, rating in ratings if rating_band(rating) in bands]


def _refuse_survivors(
    table: Table, needed: pl.DataFrame, issuers: pl.DataFrame, findings: Findings
) -> None:
    """Refuse a PD under one for an obligor that is rated as in default (MAR33.21(1))."""
    defaulted = {*_rated(issuers, ["DEFAULTED"])}
    is_doubted = pl.col("obligor").is_in(list(defaulted - {*table.confirmed()}))
    for row, obligor, pd in needed.filter(is_doubted, pl.col("pd") < 1)[
        ROW, "obligor", "pd"
    ].rows():
        message = (
            f"is {pd:g}, but {obligor} is rated as in default; give 1, or {how_to_confirm(obligor)}"
        )
        findings.unsettled.append(Problem(table.file, message, row, "pd"))


def _refuse_percent(
    table: Table, needed: pl.DataFrame, issuers: pl.DataFrame, findings: Findings
) -> None:
    """Refuse PDs that their obligors' ratings show to be in percent."""
    safe = _rated(issuers, INVESTMENT_GRADE)
    is_high = pl.col("obligor").is_in(safe) & (pl.col("pd") > HIGHEST_INVESTMENT_GRADE_PD)
    is_high &= ~pl.col("obligor").is_in(list(table.confirmed()))
    if "pd" not in table.confirmed() and len(high := needed.filter(is_high)):
        row, obligor, pd = high[ROW, "obligor", "pd"].row(0)
        remedy = how_to_confirm(*high["obligor"] if len(high) <= MOST_NAMED else ["pd"])
        message = (
            f"{pd:g} is read as {pd:.1%}, though {obligor} is of investment grade, so it looks like"
            f' percent; give the setting percent = ["pd"], or {remedy}'
        )
        findings.unsettled.append(Problem(table.file, message, row, "pd"))


def _unlisted(table: Table, names: list[str], rows: pl.DataFrame) -> Iterator[Problem]:
    for place, name in enumerate(names[:MOST_ROWS_LISTED]):
        hint = did_you_mean(name, rows["obligor"]) if place < MOST_HINTS else ""
        yield Problem(
            table.file, f"the obligor {name} has no PD, since it has no row{hint}", column="obligor"
        )


def note_zero_loadings(table: Table, needed: pl.DataFrame, findings: Findings) -> None:
    """Warn of a loading of zero, which one obligor may really have. If all of several have it, the
    model lacks a type of factor and ties their defaults too loosely, and is incomplete."""
    if len(rows := needed.filter(pl.any_horizontal(pl.col(LOADINGS) == 0))):
        message = "a loading is zero, where MAR33.20 FAQ3 asks for both types of factor"
        names = listed(rows["obligor"])
        problem = Problem(table.file, f"{message}: {names}", rows[ROW][0], LOADINGS[1])
        if len(needed) > 1 and any((needed[name].fill_null(1) == 0).all() for name in LOADINGS):
            findings.omit(problem, "the default model lacks a type of factor (MAR33.20 FAQ3)")
        else:
            findings.warnings.append(problem)


def estimated_loadings(
    table: Table,
    rows: pl.DataFrame,
    history: History,
    reference: Reference,
    rules: DrcRules,
    between_regions: float | None,
    findings: Findings,
) -> tuple[pl.DataFrame, float | None]:
    """Of the obligors with a share in the history; and the correlation between regions."""
    shares = {
        reference.values(factor).get("obligor", name.name): factor
        for factor, name in history.names.items()
        if name.kind == "EQ"
    }
    quoted = rows.filter(
        pl.col("obligor").is_in(pl.Series(list(shares), dtype=pl.String).implode())
    )
    lacks_correlation = between_regions is None and rows["region"].n_unique() > 1
    if history.is_cut or not (lacks_correlation or rows[LOADINGS[0]].has_nulls()):
        quoted = quoted.clear()
    quoted = quoted.sort("obligor")
    fit = estimate_loadings(
        history.levels([shares[name] for name in quoted["obligor"]]),
        quoted["region"].to_numpy(),
        quoted["sector"].to_numpy(),
        rules.return_days,
        between_regions,
    )
    if not fit.is_settled:
        doubt = (
            "the fit to the shares' correlations did not settle, so what it estimates may be off;"
            " give the loadings and drc.region_correlation, or use fewer regions and sectors"
        )
        cause = "the fit of the obligors' loadings did not settle"
        findings.omit(Problem(table.file, doubt, column=LOADINGS[0]), cause)
    found = pl.DataFrame(fit.loadings, list(LOADINGS), orient="row").fill_nan(None)
    return quoted.select("obligor").hstack(found), fit.between_regions


def with_loadings(rows: pl.DataFrame, estimated: pl.DataFrame) -> pl.DataFrame:
    """Fill in those that are not given, and say in `loadings` where each pair comes from.

    An obligor without a share price of its own takes the mean of its region and sector, or
    else of its region.
    """
    rows = rows.join(
        estimated, on="obligor", how="left", suffix="_estimated", maintain_order="left"
    )
    rows = rows.with_columns(loadings=pl.lit(None, pl.String))
    for how, value in (
        ("given", pl.col),
        ("estimated", lambda name: pl.col(f"{name}_estimated")),
        ("peers", lambda name: pl.col(name).mean().over("region", "sector").round(10)),
        ("peers", lambda name: pl.col(name).mean().over("region").round(10)),
    ):
        rows = rows.with_columns(pl.col(name).fill_null(value(name)) for name in LOADINGS)
        source = pl.when(pl.col(LOADINGS[0]).is_not_null()).then(pl.lit(how))
        rows = rows.with_columns(pl.col("loadings").fill_null(source))
    return rows.drop(f"{name}_estimated" for name in LOADINGS)


def check_loadings(
    table: Table, needed: pl.DataFrame, history: History, rules: DrcRules, findings: Findings
) -> None:
    message = pl.format(
        "{} needs loadings: its region has none, and too little equity history", "obligor"
    )
    findings.errors += table.flag(needed, LOADINGS[0], pl.col("loadings").is_null(), message)
    years = (history.dates[-1] - history.dates[0]) / np.timedelta64(365, "D")
    if (needed["loadings"] == "estimated").any() and years < rules.history_years:
        doubt = (
            f"loadings are estimated on {years:.1f} years; MAR33.27 asks for {rules.history_years}"
        )
        findings.omit(Problem(table.file, doubt, column=LOADINGS[0]), doubt)
