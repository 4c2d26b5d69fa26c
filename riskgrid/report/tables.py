"""A run's figures as flat tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
import xarray as xr

from riskgrid.approaches import desks
from riskgrid.approaches.figures import CAPITAL, compared, figure, of_desk
from riskgrid.approaches.standardised.formulas.total import GROUP

Summary = Mapping[str, Any]
AMOUNTS = CAPITAL | {"var_99": "var_99", "pv": "pv"}
ADDITIVE = ("imcc", "sa", "drc", "ses")
GROUPS = {"desks": "desk", **desks.GROUPS, desks.OFFSETTING_GROUPS: GROUP}


def desks_table(summary: Summary, kind: str = "desks") -> pl.DataFrame:
    """Each on its own, and last the bank. A column that nobody has is left out."""
    rows = [
        {GROUPS[kind]: name, "zone": own.get("zone"), "in_model": own.get("in_model")}
        | {key: figure(own, path) for key, path in AMOUNTS.items()}
        for name, own in (*summary[kind].items(), ("Bank", summary["bank"]))
    ]
    table = pl.DataFrame(rows, infer_schema_length=None)
    return table.select(own.name for own in table if own.count())


def changes_table(before: Summary, after: Summary) -> pl.DataFrame:
    """For the bank, whose `desk` is null, and each desk that has changed."""
    rows = [
        (desk, key, *(of_desk(own, desk, AMOUNTS[key]) for own in (before, after)))
        for desk, key in compared(before, after, AMOUNTS)
    ]
    schema = {"desk": pl.String, "measure": pl.String, "before": pl.Float64, "after": pl.Float64}
    table = pl.DataFrame(rows, schema, orient="row").with_columns(
        change=pl.col("after") - pl.col("before")
    )
    has_moved = (pl.col("change").abs() > 1e-9 * pl.col("before").abs()).any().over("desk")
    return table.filter(pl.col("desk").is_null() | has_moved)


def largest(contributions: pl.DataFrame, count: int) -> pl.DataFrame:
    """Either way, by the first measure that it has; then the rest together, and the total."""
    key, present = contributions.columns[0], [m for m in ADDITIVE if m in contributions]
    measures = [m for m in present if contributions[m].count()] or present
    named = contributions.drop({*present} - {*measures}).with_columns(
        pl.col(key).cast(pl.String).fill_null("(none)")
    )
    order = named.sort(pl.col(measures).abs(), descending=True, maintain_order=True)

    def summed(name: str, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.select(pl.lit(name).alias(key), pl.col(measures).sum())

    rest = [summed(f"{len(order) - count:,} others", order[count:])] * (len(order) > count)
    return pl.concat([order.head(count), *rest, summed("Total", order)], how="diagonal")


def with_total(table: pl.DataFrame, *amounts: str) -> pl.DataFrame:
    """Of these columns, or else of every amount. One with a gap has none."""
    names = amounts or table.select(pl.col(pl.Float64)).columns
    sums = (pl.when(~pl.col(name).has_nulls()).then(pl.col(name).sum()) for name in names)
    key = table.columns[0]
    total = table.select(pl.lit("Total").alias(key), *sums)
    return pl.concat([table.with_columns(pl.col(key).cast(pl.String)), total], how="diagonal")


def with_moves(tail: pl.DataFrame, moves: pl.DataFrame, count: int = 2) -> pl.DataFrame:
    texts: dict[tuple, list[str]] = {}
    keys = [key for key in ("set", "date", GROUP) if key in tail]
    for factor, is_relative, shock, *day in moves["factor", "relative", "shock", *keys].rows():
        size = (
            f"{shock:+.1%}"
            if is_relative
            else f"{shock * 1e4:+,.0f} bp"
            if abs(shock) < 0.2
            else f"{shock:+.3g}"
        )
        texts.setdefault(tuple(day), []).append(f"{factor} {size}")
    shown = [", ".join(texts.get(day, [])[:count]) for day in tail[keys].rows()]
    return tail.with_columns(largest_moves=pl.Series(shown, dtype=pl.String))


def flat(array: xr.DataArray, name: str) -> pl.DataFrame:
    """A row a cell, with every coordinate."""
    frame = array.to_dataframe(name).reset_index()
    columns = {
        str(key): own.tolist() if own.dtype.kind in "OT" else own.to_numpy()
        for key, own in frame.items()
    }
    return pl.DataFrame(columns).with_columns(
        pl.col(pl.Datetime).dt.date(), pl.col(name).fill_nan(None)
    )


def leaves(figures: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in a tree of JSON, under its dotted key."""
    if isinstance(figures, Mapping | list):
        for key, own in figures.items() if isinstance(figures, Mapping) else enumerate(figures, 1):
            yield from leaves(own, f"{path}.{key}" if path else str(key))
    elif figures is not None:
        yield path, figures


def every_figure(summary: Summary) -> pl.DataFrame:
    owners = {"bank": summary["bank"]} | {
        f"{kind}/{name}": figures
        for kind in GROUPS
        for name, figures in summary.get(kind, {}).items()
    }
    rows = [
        (owner, key, *((None, str(value)) if isinstance(value, str | bool) else (value, None)))
        for owner, own in owners.items()
        for key, value in leaves(own)
    ]
    return pl.DataFrame(
        rows,
        {"owner": pl.String, "figure": pl.String, "value": pl.Float64, "text": pl.String},
        orient="row",
    )


def provenance(summary: Summary, attrs: Mapping[str, Any]) -> pl.DataFrame:
    rows = [(key, str(summary[key])) for key in ("run", "as_of", "currency", "rules")]
    rows += [(key, attrs[key]) for key in ("created", "code_sha256")]
    rows += [
        (f"input {key}", "{path} (SHA-256 {sha256})".format(**own))
        for key, own in attrs["inputs"].items()
    ]
    rows += [(f"plug-in {type}", sha256) for type, sha256 in attrs["plugins"].items()]
    rows.append(("versions", ", ".join(f"{name} {own}" for name, own in attrs["versions"].items())))
    return pl.DataFrame(rows, ["item", "value"], orient="row")
