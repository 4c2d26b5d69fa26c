"""Questions about stored runs, and the form of their answers."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.errors import InputError, refusal
from riskgrid.explain import allocation, approval, restated, tail, trades
from riskgrid.explain.difference import CAUSES, Side, difference
from riskgrid.explain.euler import Euler
from riskgrid.explain.what_if import Change, figures_after
from riskgrid.report.tables import changes_table
from riskgrid.report.text import as_html

OF_A_BOOK = ("bank", "desks", "business_lines", "legal_entities", "limits")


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
    return {key: side.summary[key] for key in keys} | {"warnings": restated.warnings(side)}


def explain(side: Side, by: str, desk: str | None) -> Analysis:
    euler = Euler(side.run, side.results, side.summary, desk)
    if not any(total is not None for total in euler.totals.values()):
        message = "has neither IMCC nor sensitivities-based capital to explain"
        raise refusal(side.summary["run"], message)
    tables = {"contributions": _contributions(euler, side, by)} | _behind(euler, side)
    totals = Euler(side.run, side.results, side.as_stored, desk).totals
    facts = _heading(side) | {"by": by, "desk": desk, "totals": totals}
    return Analysis(f"Contributions by {by}", facts, tables)


def _contributions(euler: Euler, side: Side, by: str) -> pl.DataFrame:
    if by in ("desk", "risk_class"):
        table = euler.by_desk() if by == "desk" else euler.by_risk_class()
    else:
        table = trades.by_column(euler, side.book, "trade_id" if by == "trade" else by)
    return restated.with_remainder(table, side, euler.desk, imcc="imcc", sa="sa")


def _behind(euler: Euler, side: Side) -> dict[str, pl.DataFrame]:
    tables = {}
    if (
        euler.desk is None
        and euler.totals["sa"] is not None
        and euler.summary["bank"]["capital"] is not None
    ):
        tables["allocation"] = restated.with_remainder(
            allocation.allocation(euler), side, None, allocated="capital"
        )
    if euler.totals["imcc"] is not None:
        tables["tail"] = tail.tail_days(euler)
        tables["tail_moves"] = tail.tail_moves(euler, tables["tail"])
    return tables


def for_report(
    side: Callable[[], Side], results: xr.Dataset, by_trade: bool
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """With why any table is left out: a run's own figures can be shown without its plug-ins."""
    tables: dict[str, pl.DataFrame] = {}
    if "bank_imcc" not in results and "bank_sa_sbm" not in results:
        return tables, []
    try:
        euler = Euler(side().run, side().results, side().summary)
        tables |= _behind(euler, side())
        for by in ("desk", "risk_class", *["trade"] * by_trade):
            tables[f"by_{by}"] = _contributions(euler, side(), by)
    except InputError as error:
        return tables, [f"contributions are left out: {error}"]
    return tables, restated.warnings(side())


def what_if(side: Side, change: Change) -> Analysis:
    after = figures_after(side.run, side.book, change)
    books = {
        name: {key: own[key] for key in OF_A_BOOK}
        for name, own in (
            ("before", side.as_stored),
            ("after", after),
            *[("restated", side.summary)] * bool(side.stored),
        )
    }
    facts = _heading(side) | books
    facts["warnings"] = list(dict.fromkeys([*facts["warnings"], *after["warnings"]]))
    return Analysis("What if", facts, {"changes": changes_table(side.summary, after)})


def rank_desks(side: Side) -> Analysis:
    return Analysis(
        "What model approval saves",
        _heading(side),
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
