"""The days behind expected shortfall, and what moved on them."""

import numpy as np
import polars as pl

from riskgrid.approaches.tail import tail_weights
from riskgrid.explain.euler import Euler
from riskgrid.rules.model import RISK_CLASSES

CUBES = {"full_current": "current", "reduced_stressed": "stress"}
MOVES_A_DAY = 5


def tail_days(euler: Euler) -> pl.DataFrame:
    """Of all classes at the base horizon, worst first, with each class's loss on its own."""
    tables = []
    for name in CUBES:
        pnl = euler.pnl.sel(set=name).isel(horizon=0)
        losses = {own: 0.0 - pnl.sel(risk_class=own).to_numpy() for own in ("all", *RISK_CLASSES)}
        weights = tail_weights(-losses["all"], euler.inputs.rules.es.confidence)
        table = pl.DataFrame(
            {
                "set": name,
                "date": pnl["date"].to_numpy().astype("M8[D]"),
                "weight": weights,
                "loss": losses.pop("all"),
            }
            | losses
        )
        tables.append(
            table.filter(pl.col("weight") > 0, pl.col("loss") > 0).sort(
                "loss", descending=True, maintain_order=True
            )
        )
    return pl.concat(tables)


def tail_moves(euler: Euler, days: pl.DataFrame) -> pl.DataFrame:
    """For each day, in the class that lost most, the curves that moved by the most deviations."""
    inputs, schema = euler.inputs, days["set", "date"].schema
    factors = inputs.market.factors
    tables = [
        pl.DataFrame(
            schema={
                **schema,
                "factor": pl.String,
                "relative": pl.Boolean,
                "shock": pl.Float64,
                "deviations": pl.Float64,
            }
        )
    ]
    for name, cube in CUBES.items() if len(factors) else ():
        moves = factors["in_es" if cube == "current" else "in_reduced_set"]
        shocks, own = np.nan_to_num(inputs.scenarios.shocks(cube).to_numpy()), factors.filter(moves)
        shocks = shocks[moves.to_numpy()]
        usual = np.sqrt((shocks**2).mean(axis=1))
        for day in days.filter(set=name).to_dicts():
            shock = shocks[
                :, np.searchsorted(inputs.scenarios.dates[cube], np.datetime64(day["date"]))
            ]
            moved = own.with_columns(
                shock=shock, deviations=shock / np.where(usual > 0, usual, 1.0)
            )
            moved = moved.filter(risk_class=max(RISK_CLASSES, key=day.__getitem__)).sort(
                pl.col("deviations").abs(), descending=True, maintain_order=True
            )
            largest = moved.unique("curve", keep="first", maintain_order=True).head(MOVES_A_DAY)
            tables.append(
                largest.with_columns(set=pl.lit(name), date=day["date"]).select(tables[0].columns)
            )
    return pl.concat(tables)
