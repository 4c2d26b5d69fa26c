"""Whether each P&L vector has every scenario once, and each trade every vector.

A vector's rows may lie in any pieces of its table. So each piece counts them and adds up a token
for each date, and only the rows of a vector whose sums are wrong are brought together.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.labels import CLASSES
from riskgrid.columns import ROW
from riskgrid.dates.civil import EARLIEST, LATEST
from riskgrid.errors import MOST_ROWS_LISTED, Problem
from riskgrid.store.exchange import Exchange, Handle
from riskgrid.tables.cells import duplicates
from riskgrid.tables.table import Table

# Each set's cube, and its place among that cube's sets.
SETS = {
    "full_current": ("current", 0),
    "reduced_current": ("current", 1),
    "reduced_stressed": ("stress", 0),
    "one_day": ("one_day", 0),
}
CUBE = pl.col("set").replace_strict(
    {name: cube for name, (cube, _) in SETS.items()}, return_dtype=pl.String
)
OWNER = ("desk", "trade_id")
VECTOR = (*OWNER, "set", "risk_class", "horizon")
NAME = pl.coalesce(pl.format("trade {}", "trade_id"), pl.format("desk {}", "desk"))
TOKEN_BITS = 46  # so many that wrong dates cannot add up by chance, and few enough to add in 64
TOTALS = (pl.col(ROW).min(), pl.col("count", "token").sum())


class Census(NamedTuple):
    """Of one piece."""

    vectors: pl.DataFrame  # VECTOR, its first ROW, and the `count` and `token` of its dates
    rows: Handle[pl.DataFrame]  # ROW, `date`, and `vector`: its place among those


class Suspects(NamedTuple):
    """The vectors that do not have each date of their cube once."""

    rows: pl.DataFrame  # ROW, VECTOR and `date`, of as many as a message lists
    unlisted: int


def census_of(rows: pl.DataFrame, vector: np.ndarray, exchange: Exchange) -> Census:
    """`vector` numbers the rows' vectors, without a gap."""
    rows = rows.with_columns(vector=vector, token=_tokens(rows["date"].to_numpy()), count=1)
    vectors = rows.group_by("vector").agg(pl.col(VECTOR).first(), *TOTALS).sort("vector")
    return Census(
        vectors.with_columns(pl.col(VECTOR).cast(pl.String)),
        exchange.put(rows[ROW, "date", "vector"]),
    )


def whole_vectors(pieces: Sequence[Census]) -> pl.DataFrame:
    """As `Census.vectors`, of the whole table and in its order."""
    return pl.concat(own.vectors for own in pieces).group_by(VECTOR).agg(*TOTALS).sort(ROW)


def suspects(
    vectors: pl.DataFrame, pieces: Sequence[Census], wanted: Mapping[str, np.ndarray]
) -> Suspects:
    is_wrong = pl.lit(False)
    for cube, days in wanted.items():
        is_whole = (pl.col("count") == len(days)) & (pl.col("token") == _tokens(days).sum())
        is_wrong |= CUBE.eq(cube) & ~is_whole
    wrong = vectors.filter(is_wrong)
    listed = wrong.head(MOST_ROWS_LISTED)
    none = vectors.clear().select(ROW, pl.lit(None, pl.Date).alias("date"), *VECTOR)
    rows = [none]
    for piece in pieces if len(listed) else ():
        own = piece.vectors.join(listed, on=VECTOR, how="semi", nulls_equal=True)
        if len(own):
            rows.append(piece.rows.get().join(own["vector", *VECTOR], on="vector")[none.columns])
    return Suspects(pl.concat(rows).sort(ROW), len(wrong) - len(listed))


def counted_twice(
    table: Table, vectors: pl.DataFrame, doubted: Suspects, priced: pl.Series
) -> list[Problem]:
    twice = pl.col("trade_id").is_in(priced.implode()) & pl.col("trade_id").is_first_distinct()
    message = pl.format("{} is also priced here, and would count twice", NAME)
    key = pl.concat_str(*VECTOR, "date", separator=" ", ignore_nulls=True)
    repeats = duplicates(table, doubted.rows.select(ROW, date=key), "date")
    return table.flag(vectors, "trade_id", twice, message) + repeats


def misaligned(table: Table, doubted: Suspects, wanted: Mapping[str, np.ndarray]) -> list[Problem]:
    problems = []
    for cube, days in sorted(wanted.items()):
        is_known = pl.col("date").is_in(pl.Series(days).implode())
        vectors = (
            doubted.rows.filter(CUBE.eq(cube))
            .group_by(VECTOR)
            .agg(pl.col(ROW).min(), count=pl.len(), known=is_known.sum())
        )
        span = pl.lit(f"the {len(days)} scenarios from {days[0]} to {days[-1]}")
        vector = pl.concat_str("set", "risk_class", "horizon", separator=" ", ignore_nulls=True)
        message = pl.format(
            "{}, {}: has {} dates, of which {} are among {}", NAME, vector, "count", "known", span
        )
        problems += table.flag(vectors.sort(ROW), "date", pl.lit(True), message)
    if doubted.unlisted:
        last = max(problems, key=lambda own: own.row or 0)
        problems.append(replace(last, message=f"and {doubted.unlisted:,} more such vectors"))
    return problems


def incomplete(table: Table, vectors: pl.DataFrame, horizons: tuple[int, ...]) -> list[Problem]:
    """A vector that is absent means no exposure. That is believed only where it fits the rest."""
    any_one_day = (vectors["set"] == "one_day").any()
    own = pl.concat_str("set", "risk_class", step(horizons), separator=" ", ignore_nulls=True)
    owners = (
        vectors.with_columns(given=own)
        .group_by(OWNER, maintain_order=True)
        .agg(pl.col(ROW).min(), pl.col("given").sort().str.join(","))
    )
    # Trades are many, but the sets of vectors that they give are few.
    lacking = {text: _lacking(text.split(","), any_one_day) for text in owners["given"].unique()}
    lacks = pl.col("given").replace_strict(lacking, return_dtype=pl.String)
    message = pl.format("{} lacks {}; give zeros where there is no risk", NAME, lacks)
    return table.flag(owners, "set", lacks.is_not_null(), message)


def step(horizons: tuple[int, ...]) -> pl.Expr:
    """The horizon's place among the rules' own."""
    return pl.col("horizon").cast(pl.Enum(list(map(str, horizons)))).to_physical().cast(pl.Int64)


def _lacking(vectors: Collection[str], any_one_day: bool) -> str | None:
    """The first that an owner lacks. Each of its own is a set, with any risk class and step."""
    words = (own.split() for own in vectors if own != "one_day")
    given = {(name, risk_class, int(place)) for name, risk_class, place in words}
    longest = {c: max((n for _, other, n in given if other == c), default=-1) for c in CLASSES}
    longest["all"] = max(*longest.values(), 0)
    needed = {(s, c, n) for s in list(SETS)[:3] for c in CLASSES for n in range(longest[c] + 1)}
    if absent := needed - given:
        name, risk_class, place = min(absent)
        return f"{name} {risk_class} at horizon number {place + 1}"
    if max(longest[c] for c in CLASSES[1:]) < longest["all"]:
        return "a risk class with its longest horizon"
    return "one_day" if any_one_day and "one_day" not in vectors else None


def _tokens(dates: np.ndarray) -> np.ndarray:
    return _every_token()[(dates.astype("M8[D]") - np.datetime64(EARLIEST)).astype(int)]


@cache
def _every_token() -> np.ndarray:
    return np.random.default_rng(0).integers(2**TOKEN_BITS, size=(LATEST - EARLIEST).days + 1)
