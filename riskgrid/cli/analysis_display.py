"""What a person reads of contributions, what-ifs and differences."""

from typing import TYPE_CHECKING, Any

import typer

from riskgrid.cli import display
from riskgrid.cli.display import new_table, print_table, visible
from riskgrid.wording import label

if TYPE_CHECKING:
    import polars as pl

MOST_ROWS = 25
TITLES = {
    "allocation": "The bank's capital by desk, beside each desk's on its own",
    "tail": "The days in the tail of expected shortfall",
    "ranking": "The bank's capital with each desk in the model and outside it",
}


def show(summary: dict[str, Any], tables: "dict[str, pl.DataFrame]") -> None:
    from riskgrid.report.tables import largest, with_moves

    if "tail" in tables:
        tables["tail"] = with_moves(tables["tail"], tables.pop("tail_moves"))
    if (rows := tables.pop("contributions", None)) is not None:
        typer.echo(visible("Contributions on {as_of}, in {currency}".format(**summary)))
        _print(largest(rows, MOST_ROWS))
    if "order" in summary:
        typer.echo(
            "Trades: {new:,} new, {ended:,} ended, {amended:,} amended".format(**summary["trades"])
        )
        typer.echo("Causes are applied from left to right.")
    for name, table in tables.items():
        if name in TITLES:
            typer.echo(TITLES[name])
        _print(table)
    if breaches := [own for own in summary.get("after", {}).get("limits", []) if own["breached"]]:
        display.limits(breaches)


def _print(rows: "pl.DataFrame") -> None:
    from riskgrid.report.text import cells

    table = new_table(*map(visible, map(label, rows.columns)))
    for column, dtype in zip(table.columns, rows.dtypes, strict=True):
        column.justify = "right" if dtype.is_numeric() else "left"
    for row in cells(rows):
        table.add_row(*map(visible, row))
    print_table(table)
