"""Tables as text. What a user typed stays text: never markup, and never a formula."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import polars as pl

from riskgrid.wording import amount, label

MOST_ROWS = 40
FORMULA = r"^[=+\-@\t\r]"
OUR_WORDS = ("measure", "set", "risk_class")  # columns that hold keys, not users' names
SHARES = ("weight", "used", "risk_weight", "hedge_benefit_ratio")


def cells(table: pl.DataFrame) -> list[list[str]]:
    """Amounts in one table have one precision: whole units, unless all of them are small."""
    sizes = table.select(pl.col(pl.Float64).abs().max())
    is_large = any((own[0] or 0) >= 1e5 for own in sizes)

    def text(name: str, value: Any) -> str:
        if value is None:
            return (
                "n/a"
                if table.schema[name].is_numeric()
                else "Bank" * (name == "desk" and "measure" in table)
            )
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return (
                f"{value:.1%}"
                if name in SHARES
                else f"{round(value):,}"
                if is_large
                else amount(value)
            )
        return label(value) if name in OUR_WORDS else str(value)

    return [
        [text(name, value) for name, value in row.items()] for row in table.iter_rows(named=True)
    ]


def table_html(table: pl.DataFrame, most: int = MOST_ROWS) -> str:
    sides = ["right" if dtype.is_numeric() else "left" for dtype in table.dtypes]

    def cell(tag: str, side: str, text: str) -> str:
        zone = f' class="{text}"' * (text in ("amber", "red"))
        return f'<{tag}{zone} style="text-align:{side}">{escape(text)}</{tag}>'

    def row(tag: str, texts: Iterable[str]) -> str:
        return f"<tr>{''.join(cell(tag, *own) for own in zip(sides, texts, strict=True))}</tr>"

    body = "".join(row("td", own) for own in cells(table.head(most)))
    more = f"<p><small>The first {most:,} of {len(table):,} rows.</small></p>" * (len(table) > most)
    head = row("th", map(label, table.columns))
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{more}"


def as_html(title: str, tables: Mapping[str, pl.DataFrame], warnings: Iterable[str] = ()) -> str:
    """For a notebook."""
    parts = [f"<h4>{escape(title)}</h4>", *(f"<p>Warning: {escape(text)}</p>" for text in warnings)]
    return "".join(
        parts + [f"<h5>{label(name)}</h5>{table_html(own)}" for name, own in tables.items()]
    )


def as_csv(table: pl.DataFrame) -> str:
    """An apostrophe goes before text that a spreadsheet would calculate; our reader drops it."""
    text = pl.col(pl.String, pl.Categorical).cast(pl.String)
    is_formula = text.str.contains(FORMULA) & text.cast(pl.Float64, strict=False).is_null()
    guarded = table.with_columns(pl.when(is_formula).then("'" + text).otherwise(text).name.keep())
    names = pl.Series(table.columns).str.replace(FORMULA, "'$0")
    return guarded.rename(dict(zip(table.columns, names, strict=True))).write_csv()
