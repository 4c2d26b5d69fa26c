"""Contributions to a desk's figures or to the bank's. The bank's are the sum of its offsetting
groups', so each group is explained alone, and their tables are put together."""

from collections.abc import Callable, Mapping, Sequence

import polars as pl

from riskgrid.approaches.standardised.formulas.total import GROUP
from riskgrid.explain import allocation, factors, non_modellable, obligors, restated, tail, trades
from riskgrid.explain.difference import Side
from riskgrid.explain.euler import MEASURES, Euler, figures_of
from riskgrid.grouping import net

WITHOUT_REPRICING = {"desk": Euler.by_desk, "risk_class": Euler.by_risk_class}
Tables = dict[str, pl.DataFrame]


class Portfolios:
    def __init__(self, side: Side, desk: str | None = None, *, reprices: bool = False) -> None:
        self.figures = figures_of(side.summary, desk)
        self._side, self._desk, self._grid = side, desk, side.run.grid
        self._parts = Euler.each(side, desk, reprices=reprices)
        self.inputs = self._parts[0].inputs

    def by(self, key: str) -> pl.DataFrame:
        """By `desk` or by `risk_class`, for which nothing is repriced."""
        tasks = [self._grid.submit(WITHOUT_REPRICING[key], euler) for euler in self._parts]
        tables = self._grid.results(tasks)
        order = sorted(self._side.summary["desks"]) if key == "desk" else tables[0][key]
        return self._in_order(self._added(tables, key), key, lambda: order)

    def by_desk_and_class(self) -> pl.DataFrame:
        tables = [euler.without_absent(euler.by_desk_and_class) for euler in self._parts]
        return self._added(tables, "desk", "risk_class")

    def by_column(self, name: str) -> pl.DataFrame:
        """By `trade_id` in the file's order, or by any other column of the trades."""
        tables = [trades.by_column(euler, self._side.run, name) for euler in self._parts]
        return self._in_file_order(tables) if name == "trade_id" else self._added(tables, name)

    def by_trade_with_classes(self) -> pl.DataFrame:
        return self._in_file_order([trades.with_classes(e, self._side.run) for e in self._parts])

    def by_desk_and_factor(self) -> pl.DataFrame:
        tasks = [factors.by_desk_and_factor(euler, self._side.run) for euler in self._parts]
        return self._added(self._grid.results(tasks), *factors.KEYS)

    def by_factor(self, by_desk_and_factor: pl.DataFrame) -> pl.DataFrame:
        return factors.ranked(self._parts[0], by_desk_and_factor)

    def by_obligor(self) -> pl.DataFrame:
        tables = [obligors.by_obligor(euler, self._grid) for euler in self._parts]
        if len(tables) == 1:
            return tables[0]
        rows, amounts = pl.concat(tables), ("drc", "loss_on_default")
        facts = rows.drop(amounts).unique("obligor", keep="first")
        summed = net(rows, ["obligor"], *amounts).join(facts, on="obligor", maintain_order="left")
        return summed.sort(pl.col(amounts).abs(), descending=True, maintain_order=True)[
            rows.columns
        ]

    def ses_by_factor(self, working: Mapping[str, pl.DataFrame]) -> pl.DataFrame | None:
        """From the run's `working`; None if that has no stress losses."""
        tables = [non_modellable.by_factor(euler, working) for euler in self._parts]
        if self.figures["ses"] is None or all(table is None for table in tables):
            return None
        return self._labelled(tables).sort("ses", descending=True, maintain_order=True)

    def start_background(self) -> Callable[[], Tables]:
        """Start on the tables that go with any contributions. The function waits for them."""
        grid, totals, tasks = self._grid, self._parts[0].totals, {}
        if self._desk is None and None not in (totals["sa"], self.figures["capital"]):
            tasks["allocation"] = [grid.submit(allocation.allocation, e) for e in self._parts]
        if totals["imcc"] is not None:
            tasks["tail"] = [grid.submit(tail.tail_days, euler) for euler in self._parts]
            tasks["tail_moves"] = [
                grid.submit(tail.tail_moves, euler, days)
                for euler, days in zip(self._parts, tasks["tail"], strict=True)
            ]

        def finished() -> Tables:
            return {
                name: (self._allocation if name == "allocation" else self._labelled)(
                    grid.results(parts)
                )
                for name, parts in tasks.items()
            }

        return finished

    def _allocation(self, tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
        shares = pl.concat(tables, how="vertical_relaxed").sort("desk")
        if add_on := self.figures.get("transfer_add_on"):  # it belongs to no desk
            shares = pl.concat([shares, pl.DataFrame({"allocated": [add_on]})], how="diagonal")
        return restated.with_remainder(shares, self._side, None, allocated="capital")

    def _added(self, tables: Sequence[pl.DataFrame], *keys: str) -> pl.DataFrame:
        if len(tables) == 1:
            return tables[0]
        rows = net(pl.concat(tables, how="vertical_relaxed"), keys, *MEASURES)
        return self._parts[0].without_absent(rows)

    def _labelled(self, tables: Sequence[pl.DataFrame | None]) -> pl.DataFrame:
        """Stack rows that do not add up across groups, each under its group's name."""
        return pl.concat(
            table if euler.group is None else table.with_columns(pl.lit(euler.group).alias(GROUP))
            for euler, table in zip(self._parts, tables, strict=True)
            if table is not None
        )

    def _in_file_order(self, tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
        rows = pl.concat(tables, how="diagonal_relaxed")
        return self._in_order(rows, "trade_id", self._side.book.ids)

    def _in_order(
        self, rows: pl.DataFrame, key: str, order: Callable[[], Sequence[str] | pl.Series]
    ) -> pl.DataFrame:
        """A single portfolio's rows are in order already. Those without a key go last."""
        if len(self._parts) == 1:
            return rows
        places = pl.DataFrame({key: order()}, {key: pl.String}).with_row_index("place")
        placed = rows.join(places, on=key, how="left", maintain_order="left")
        return placed.sort("place", nulls_last=True, maintain_order=True).drop("place")
