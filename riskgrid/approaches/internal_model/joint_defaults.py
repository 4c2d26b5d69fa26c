"""Positions on several names, whose losses the default model takes jointly (MAR33.32).

Their rows of the exposures have a `basket`, and in `fall` the share of each of its prices that is
lost, such as 0.2;0. There are three kinds:

| `obligor` | `node` | The loss                                                                 |
|-----------|--------|--------------------------------------------------------------------------|
| A member  |        | When it alone defaults                                                   |
|           | Given  | At that node of the basket's grid                                        |
| An issuer | Given  | On its default at that node, beyond the loss on its default by itself    |
"""

from math import prod
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.baskets import Shares, grid_axes
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.grouping import codes, groups, integers
from riskgrid_kernels.defaults import Exposures, Obligors
from riskgrid_kernels.jit import Floats, Integers
from riskgrid_kernels.joint_defaults import (
    Cells,
    Defaults,
    Holdings,
    Members,
    add_joint_losses,
    list_defaults,
)

IS_MEMBER = pl.col("node").is_null()
LAST_MOMENT = np.nextafter(DAYS_A_YEAR, 0)


class JointModel(NamedTuple):
    holdings: Holdings
    members: Members
    cells: Cells
    hazards: Floats  # by obligor, a day

    def arrays(self) -> list[np.ndarray]:
        return [*self.holdings, *self.members, *self.cells, self.hazards]

    def add_losses(
        self, factors: Floats, first_year: int, obligors: Obligors, losses: Floats
    ) -> None:
        """Add to `losses` (year, desk), from the same draws as `add_default_losses` makes."""
        from scipy.special import log_ndtr  # slow to import

        chosen = np.flatnonzero(np.diff(self.members.first)).astype(np.int32)
        listed, count = list_defaults(factors, first_year, obligors, chosen)
        year, obligor = listed[:count, :2].T.astype(np.int64)
        standing, systematic = listed[:count, 2:].T
        day = np.minimum(-log_ndtr(-standing) / self.hazards[obligor], LAST_MOMENT)
        order = np.lexsort([day, year])
        defaults = Defaults(year[order], obligor[order], day[order], systematic[order])
        add_joint_losses(
            defaults, obligors.lgd_slope, self.holdings, self.members, self.cells, losses
        )


def with_falls(rows: pl.DataFrame, issuers: pl.DataFrame) -> pl.DataFrame:
    """Return the positions with `fall`, and with a row for every member of each desk's baskets: one
    that loses nothing alone may do so with others."""
    held = rows.drop_nulls("basket")["basket", "desk"].unique().sort("basket", "desk")
    if held.is_empty():
        return rows.with_columns(fall=pl.lit(None, pl.String))
    shares = Shares(issuers)
    baskets = {name: shares.named(name) for name in held["basket"].unique(maintain_order=True)}
    members = pl.DataFrame(
        [
            (name, obligor, _as_text(falls))
            for name, basket in baskets.items()
            for obligor, falls in zip(basket.obligors, basket.falls, strict=True)
        ],
        ["basket", "obligor", "fall"],
        orient="row",
    )
    nodes = pl.DataFrame(
        [
            (name, node, _as_text(falls))
            for name, basket in baskets.items()
            for node, falls in enumerate(basket.grid.round(6))
        ],
        {"basket": pl.String, "node": pl.Int32, "fall": pl.String},
        orient="row",
    )
    no_loss = held.join(members, on="basket", maintain_order="left_right").with_columns(
        seniority=pl.lit("EQUITY"),
        **dict.fromkeys(("start_day", "end_day"), pl.lit(0, pl.Int32)),
        **dict.fromkeys(("floor", "fixed", "notional"), 0.0),
    )
    parts = (
        rows.filter(IS_MEMBER).join(members, ["basket", "obligor"], "left", maintain_order="left"),
        rows.filter(~IS_MEMBER).join(nodes, ["basket", "node"], "left", maintain_order="left"),
        no_loss,
    )
    return pl.concat(parts, how="diagonal")


def _as_text(falls: Floats) -> str:
    """Return such as 0.2;0, which reads back to the same bits."""
    return ";".join(repr(fall).removesuffix(".0") for fall in falls.tolist())


def joint_model(rows: pl.DataFrame, losses: Exposures, pds: Floats) -> JointModel:
    """Arrange the exposures that have a basket, whose obligors and desks are numbered.

    `losses` has their amounts, and `pds` is by obligor.
    """
    rows = rows.select(
        *("basket", "desk", "obligor", "node", "fall", "seniority", "start_day", "end_day"),
        issuer=pl.when(~IS_MEMBER).then("obligor"),
    )
    first_row, holding = groups(
        codes(rows[key]) for key in ("basket", "desk", "issuer", "seniority")
    )
    holdings = rows[first_row].select("basket", "desk", "issuer").with_row_index("holding")
    names = rows.filter(IS_MEMBER)["basket", "obligor", "fall"].unique().sort("basket", "obligor")
    by_basket = names.group_by("basket", maintain_order=True).agg("fall")
    axes_of = {
        basket: grid_axes(_as_numbers(pl.Series(falls))) for basket, falls in by_basket.rows()
    }
    axes = [axes_of[basket] for basket in holdings["basket"]]
    first_cell = _firsts([prod(map(len, grid)) for grid in axes])

    members = _members(holdings, names).with_columns(cell=pl.int_range(pl.len()) + first_cell[-1])
    alone = rows.select("obligor", holding=holding.astype(np.uint32)).join(
        members, on=["holding", "obligor"], how="left", maintain_order="left"
    )["cell"]
    cell = (rows["node"] + pl.Series(first_cell[holding])).fill_null(alone).to_numpy()
    probits = np.zeros(len(holdings))
    probits[holding] = losses.lgd_probit
    with np.errstate(divide="ignore"):  # one that is in default has no time left
        hazards = -np.log1p(-pds) / DAYS_A_YEAR
    return JointModel(
        Holdings(
            _firsts([len(grid) for grid in axes]),
            _firsts([len(nodes) for grid in axes for nodes in grid]),
            np.concatenate([nodes for grid in axes for nodes in grid]),
            first_cell[:-1],
            holdings["issuer"].is_not_null().to_numpy(),
            probits,
        ),
        Members(
            run_starts(members["obligor"].to_numpy(), len(pds)),
            integers(members["holding"], -1),
            integers(members["desk"], -1),
            integers(members["cell"], -1),
            members["obligor"].eq_missing(members["issuer"]).to_numpy(),
            _as_numbers(members["fall"]),
        ),
        _cells(rows, losses, cell, int(first_cell[-1]) + len(members)),
        hazards,
    )


def _members(holdings: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each obligor of each holding. An issuer outside it moves no price."""
    within = holdings.join(names, on="basket")
    issuers = holdings.drop_nulls("issuer").with_columns(obligor="issuer", fall=pl.lit("0"))
    every = pl.concat([within, issuers]).unique(
        ["holding", "obligor"], keep="first", maintain_order=True
    )
    return every.sort("obligor", "holding")


def _cells(rows: pl.DataFrame, losses: Exposures, cell: np.ndarray, count: int) -> Cells:
    start, end = (rows[day].to_numpy().astype(float) for day in ("start_day", "end_day"))
    order = np.lexsort([end, cell])
    entries = pl.DataFrame({"cell": cell[order], "fixed": losses.fixed[order]})
    later = entries.select(pl.col("fixed").cum_sum(reverse=True).over("cell")).to_series()
    return Cells(
        run_starts(cell[order], count),
        start[order],
        end[order],
        losses.fixed[order],
        later.to_numpy().copy(),
        losses.notional[order],
        losses.floor[order],
    )


def _as_numbers(falls: pl.Series) -> Floats:
    """Return (row, curve), with zeros after a row that is shorter than the longest."""
    lists = falls.str.split(";").cast(pl.List(pl.Float64))
    places = range(int(lists.list.len().to_numpy().max()))
    columns = (lists.list.get(place, null_on_oob=True).fill_null(0.0) for place in places)
    return np.column_stack([column.to_numpy() for column in columns])


def run_starts(rising: np.ndarray, count: int) -> Integers:
    """Return where each number under `count` begins in `rising`, and where the last one ends."""
    return np.searchsorted(rising, np.arange(count + 1)).astype(np.int32)


def _firsts(lengths: list[int]) -> Integers:
    """Return where each run of these lengths begins, and where the last one ends."""
    return np.cumsum([0, *lengths], dtype=np.int32)
