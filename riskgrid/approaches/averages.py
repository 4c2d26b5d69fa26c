"""Earlier days, from the store's official runs and from the bank's own tables."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.daily_tables import AVERAGED, BANK
from riskgrid.approaches.desks import is_group
from riskgrid.approaches.internal_model.formulas.total import Averaged
from riskgrid.approaches.owners import DESK
from riskgrid.grouping import split
from riskgrid.rules.ima import TotalRules

DATE = pl.col("date")


def stored(days: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> pl.DataFrame:
    rows = [
        (dt.date.fromisoformat(day["date"]), owner, *map(figures.get, columns))
        for day in days
        for owner, figures in day["owners"].items()
        if any(figures.get(column) is not None for column in columns)
    ]
    schema = {"date": pl.Date, "owner": pl.String} | dict.fromkeys(columns, pl.Float64)
    return pl.DataFrame(rows, schema, orient="row")


def imported(table: pl.DataFrame | None, columns: Sequence[str]) -> pl.DataFrame:
    if table is None:
        return stored([], columns)
    desk = pl.col("desk")
    not_desks = [BANK, *filter(is_group, table["desk"].unique())]
    owner = pl.when(desk.is_in(not_desks)).then(desk).otherwise(DESK + desk)
    return table.select("date", owner.alias("owner"), *columns)


def merged(first: pl.DataFrame, second: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """By owner, in date order. Where both have a cell, `first` counts."""
    both = second.update(first, on=["date", "owner"], how="full").sort("date")
    return split(both, "owner")


def averaged_days(
    restated: pl.DataFrame, official: Sequence[Mapping[str, Any]], past: pl.DataFrame | None
) -> dict[str, pl.DataFrame]:
    """Return each owner's earlier figures: as restated, or else official, or else imported."""
    keys, changed = ["date", "owner"], [name for name in AVERAGED if name in restated]
    recorded = imported(past, AVERAGED).update(stored(official, AVERAGED), on=keys, how="full")
    return merged(restated.select(*keys, *changed), recorded)


class Period(NamedTuple):
    """The days that are averaged."""

    first: dt.date
    today: dt.date
    rules: TotalRules

    @classmethod
    def of(cls, today: dt.date, dates: np.ndarray, rules: TotalRules) -> "Period":
        return cls(cls.first_of(today, dates, rules.average_days), today, rules)

    @property
    def earliest(self) -> dt.date:
        """The first date that either the daily or the weekly averages read."""
        return min(self.first, self.today - dt.timedelta(weeks=self.rules.average_weeks, days=-1))

    @staticmethod
    def first_of(last: dt.date, dates: np.ndarray, count: int) -> dt.date:
        """Without a history to count rows in, allow a week of holidays."""
        if len(dates) >= count:
            return dates[-count].item()
        return last - dt.timedelta(weeks=count / 5 + 1)


class Averages:
    """One owner's figures over the periods that the rules average. It notes each short one."""

    def __init__(self, period: Period, days: pl.DataFrame) -> None:
        self._first, self._today, self._rules = period
        self._days = days.filter(self._today > DATE)
        self.short: list[str] = []

    def daily(self, name: str, today: float) -> Averaged:
        wanted = self._rules.average_days
        values = self._days.filter(self._first <= DATE)[name].drop_nulls().tail(wanted - 1)
        if len(values) + 1 < wanted:
            self.short.append(f"the average of {name} has {len(values) + 1} of its {wanted} days")
        return Averaged(today, (values.to_numpy().sum().item() + today) / (len(values) + 1))

    def weekly(self, name: str, today: float) -> Averaged:
        """Each week counts once, however many figures it has."""
        wanted = self._rules.average_weeks
        weeks: dict[int, list[float]] = {0: [today]}
        for date, value in self._days["date", name].drop_nulls().rows():
            if (week := (self._today - date).days // 7) < wanted:
                weeks.setdefault(week, []).append(value)
        if len(weeks) < wanted:
            self.short.append(f"the average of {name} has {len(weeks)} of its {wanted} weeks")
        return Averaged(today, sum(sum(own) / len(own) for own in weeks.values()) / len(weeks))
