"""Questions about stored runs, and the form of their answers."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import polars as pl

from riskgrid.approaches.desks import KINDS_OF_GROUP
from riskgrid.approaches.standing import NO_MODEL
from riskgrid.errors import refusal
from riskgrid.explain import approval, restated, trades
from riskgrid.explain.difference import CAUSES, Side, difference
from riskgrid.explain.euler import figures_of, totals_of
from riskgrid.explain.portfolios import WITHOUT_REPRICING, Portfolios
from riskgrid.explain.what_if import WINDOWS_HELD, Change, figures_after
from riskgrid.report.tables import changes_table
from riskgrid.report.text import as_html

Tables = Mapping[str, pl.DataFrame]
OF_A_BOOK = ("bank", "desks", *KINDS_OF_GROUP, "limits")


class Analysis:
    """The answer of `Run.explain`, `what_if`, `rank_desks` or `diff`."""

    def __init__(self, title: str, facts: dict[str, Any], tables: dict[str, pl.DataFrame]) -> None:
        self._title, self._facts, self._tables = title, facts, tables

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Polars tables by name."""
        return dict(self._tables)

    def summary(self) -> dict[str, Any]:
        """All of it as plain data, as the command prints it with `--json`."""
        text = pl.col(pl.Date).cast(pl.String)
        return deepcopy(self._facts) | {
            name: own.with_columns(text).to_dicts() for name, own in self._tables.items()
        }

    def __repr__(self) -> str:
        return f"<riskgrid.Analysis: {self._title}; tables {', '.join(self._tables)}>"

    def _repr_html_(self) -> str:
        return as_html(self._title, self._tables, self._facts["warnings"])


def _heading(side: Side) -> dict[str, Any]:
    keys = ("as_of", "currency", "rules", "stress_window", "run")
    heading = {key: side.summary[key] for key in keys} | {"warnings": restated.warnings(side)}
    return heading | ({"stale": side.staleness} if side.staleness else {})


def explain(side: Side, by: str, desk: str | None, working: Tables) -> Analysis:
    totals = totals_of(figures_of(side.as_stored, desk))
    facts = _heading(side) | {"by": by, "desk": desk}
    if by == "obligor" and by not in side.book.columns:
        portfolios = Portfolios(side, desk)
        return Analysis(
            "Default risk by obligor",
            facts | {"totals": {"drc": portfolios.figures["drc"]}},
            {"contributions": portfolios.by_obligor()},
        )
    if not any(total is not None for total in totals.values()):
        message = "has neither IMCC nor sensitivities-based capital to explain"
        raise refusal(side.summary["run"], message)
    column = _column_for(by, side)
    portfolios = Portfolios(side, desk, reprices=by not in WITHOUT_REPRICING)
    background = portfolios.start_background()
    if column:
        contributions = portfolios.by_column(column)
    elif by in WITHOUT_REPRICING:
        contributions = portfolios.by(by)
    else:
        contributions = portfolios.by_factor(portfolios.by_desk_and_factor())
    tables = {"contributions": with_remainder(contributions, side, desk)} | background()
    if by == "factor" and (ses := portfolios.ses_by_factor(working)) is not None:
        tables["ses"] = ses
    return Analysis(f"Contributions by {by}", facts | {"totals": totals}, tables)


def _column_for(by: str, side: Side) -> str | None:
    """Of the trades, unless it names something else."""
    if by in WITHOUT_REPRICING or (by == "factor" and by not in side.book.columns):
        return None
    return "trade_id" if by == "trade" else trades.column_named(by, side.book)


def with_remainder(table: pl.DataFrame, side: Side, desk: str | None = None) -> pl.DataFrame:
    return restated.with_remainder(table, side, desk, imcc="imcc", sa="sa")


def what_if(side: Side, change: Change) -> Analysis:
    after = figures_after(side.run, side.book, change)
    books = {
        name: {key: owner_figures[key] for key in OF_A_BOOK if key in owner_figures}
        for name, owner_figures in (
            ("before", side.as_stored),
            ("after", after),
            *[("restated", side.summary)] * bool(side.stored),
        )
    }
    facts = _heading(side) | books
    facts["warnings"] = list(dict.fromkeys([*facts["warnings"], *after["warnings"]]))
    return Analysis("What if", facts, {"changes": changes_table(side.summary, after)})


def rank_desks(side: Side) -> Analysis:
    heading = _heading(side)
    if not side.run.rules.allows_model:
        heading["warnings"].append(f"{NO_MODEL}, so no desk can have its saving yet")
    if side.run.searched_windows:
        heading["warnings"].append(WINDOWS_HELD)
    return Analysis(
        "What model approval saves",
        heading,
        {"ranking": approval.savings(side.run, side.summary)},
    )


def diff(first: Side, last: Side) -> Analysis:
    table, counts = difference(first, last)
    before, after = _heading(first), _heading(last)
    facts: dict[str, Any] = {"warnings": sorted({*before.pop("warnings"), *after.pop("warnings")})}
    facts |= {"before": before, "after": after, "trades": counts, "order": list(CAUSES)}
    return Analysis(
        "From {} to {}".format(before["as_of"], after["as_of"]), facts, {"changes": table}
    )
