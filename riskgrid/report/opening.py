"""What the page opens with: the change since the last official day, and the trend."""

from typing import NamedTuple

import polars as pl
from plotly.graph_objects import Figure

from riskgrid.report import charts
from riskgrid.report.contents import Contents
from riskgrid.report.panel import Panel
from riskgrid.wording import amount, label

CAUSES = {
    "new": "New trades",
    "ended": "Ended trades",
    "amended": "Amended trades",
    "other_systems": "Other systems",
    "market": "Market moves",
    "scenarios": "Scenario windows",
    "earlier_days": "Averages, backtests",
    "settings": "Rules and settings",
}
MEASURES = {"Capital": "capital", "IMCC": "imcc", "Standardised capital": "sa"}
IS_BANK = pl.col("desk").is_null()


class Change(NamedTuple):
    since: str
    short: str
    note: str
    causes: Figure | None


def change(contents: Contents, headline: str) -> Change | None:
    if (table := contents.tables.get("changes")) is None:
        return None
    rows = table.filter(IS_BANK, measure=MEASURES[headline]).drop_nulls(["before", "after"])
    if rows.is_empty():
        return None
    row = rows.row(0, named=True)
    moved, least = row["after"] - row["before"], 1e-9 * row["before"]
    causes = {name: row[key] for key, name in CAUSES.items() if abs(row.get(key) or 0) > least}
    share = f" ({moved / row['before']:+.1%})" if row["before"] else ""
    return Change(
        str(row["since"]),
        "+" * (moved > 0) + charts.short(moved) + share,
        f"From {amount(row['before'])}",
        charts.causes(causes) if causes else None,
    )


def panels(contents: Contents) -> list[Panel]:
    found = []
    if (days := contents.tables.get("trend")) is not None:
        counts = dict(days["source"].value_counts().rows())
        note = f"Official days: {counts.get('official', 0):,}, and this run."
        if counts.get("imported"):
            note += f" Dotted: {counts['imported']:,} days from the job's table of earlier figures."
        found.append(Panel("Trend", charts.trend(days), note))
    if given := contents.summary["bank"].get("adjustments"):
        found.append(_adjustments(contents, given))
    return found


def by_cause(contents: Contents) -> list[Panel]:
    if (table := contents.tables.get("changes")) is None:
        return []
    causes = [own for own in CAUSES if own in table and table[own].abs().sum() > 1e-6]
    rows = table.select(
        "desk",
        "measure",
        "before",
        *(pl.col(own).alias(CAUSES[own]) for own in causes),
        "after",
        change=pl.col("after") - pl.col("before"),
    )
    title = f"Since {table['since'][0]}"
    desks = rows.filter(~IS_BANK).sort(pl.col("change").abs(), descending=True, nulls_last=True)
    return [
        Panel(f"{title}: the bank", rows.filter(IS_BANK).drop("desk")),
        Panel(f"{title}: each desk on its own, the largest change first", desks, folded=True),
    ]


def _adjustments(contents: Contents, given: list[dict]) -> Panel:
    bank = contents.summary["bank"]
    rows = [
        ("Computed capital", None, None, bank["capital"]),
        *((own["reason"], own["by"], own["date"], own["amount"]) for own in given),
        (label("adjusted_capital"), None, None, bank["adjusted_capital"]),
    ]
    schema = dict.fromkeys(("reason", "by", "from"), pl.String) | {"amount": pl.Float64}
    note = (
        "The risk-weighted assets above, the limits and the capital ratio include them. Every other"
        " figure on this page is as computed."
    )
    return Panel("Adjustments", pl.DataFrame(rows, schema, orient="row"), note, has_total=True)
