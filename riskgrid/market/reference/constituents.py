"""The constituents of equity and credit indices (MAR21.31-34)."""

import math
from collections.abc import Callable, Mapping

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.currencies import MAJOR_OF
from riskgrid.errors import Findings
from riskgrid.grouping import net
from riskgrid.rules.standardised import LookThrough
from riskgrid.tables.cells import checked_rows, duplicates
from riskgrid.tables.table import Table

COLUMNS = (
    Column("index"),
    Column("constituent"),
    Column("weight", "number", positive=True),
    Column("market_cap", "number", required=False, positive=True),
    Column("currency", "currency", required=False),
)
CURRENCY_SHARES = pl.Schema(
    {"curve": pl.String, "code": pl.String, "share": pl.Float64, "power": pl.Float64}
)
WEIGHT_TOLERANCE = 0.005  # published weights are rounded


def read_constituents(table: Table, findings: Findings) -> dict[str, pl.DataFrame]:
    """By index, with weights scaled to add up to exactly one."""
    rows = checked_rows(table, COLUMNS, findings)
    index = pl.col("index")
    name = pl.col("constituent")
    total = pl.col("weight").sum().over("index")
    for column, where, message in (
        (
            "index",
            ~index.str.contains("^(EQ|CS)/[^/]+$"),
            pl.format("{} is not such as EQ/SPX or CS/CDX", index),
        ),
        (
            "constituent",
            (name.str.head(3) != index.str.head(3)) | (name.str.count_matches("/") != 1),
            pl.format("{} is not of the form {}NAME", name, index.str.head(3)),
        ),
        (
            "currency",
            index.str.starts_with("CS/") & pl.col("currency").is_not_null(),
            pl.lit("is only for shares; a credit index holds no currency through its names"),
        ),
        (
            "constituent",
            name.is_in(rows["index"].implode()),
            pl.format("{} is itself an index; list its names", name),
        ),
    ):
        findings.errors += table.flag(rows, column, where, message)
    firsts = rows.with_columns(total=total).filter(index.is_first_distinct())
    message = pl.format("the weights of {} add up to {}, not 1", index, pl.col("total").round(6))
    findings.errors += table.flag(
        firsts, "weight", (pl.col("total") - 1).abs() > WEIGHT_TOLERANCE, message
    )
    findings.errors += duplicates(
        table, rows.select(ROW, constituent=pl.format("{} of {}", name, index)), "constituent"
    )
    return {
        key: some.with_columns(pl.col("weight") / math.fsum(some["weight"]))
        for (key,), some in rows.sort("index", "constituent").group_by("index", maintain_order=True)
    }


def with_currencies(
    constituents: Mapping[str, pl.DataFrame], currency_of: Callable[[str], str | None]
) -> dict[str, pl.DataFrame]:
    """Return the constituents of each equity index with the major `currency` of each: as that table
    gives it, or else as the constituent is priced, or else as the index is. It may be null."""

    def completed(index: str, members: pl.DataFrame) -> pl.DataFrame:
        priced_in = pl.Series([*map(currency_of, members["constituent"])], dtype=pl.String)
        currency = pl.coalesce("currency", priced_in, pl.lit(currency_of(index), pl.String))
        return members.with_columns(currency.cast(pl.String).replace(MAJOR_OF))

    return {
        index: completed(index, members) if index.startswith("EQ/") else members
        for index, members in constituents.items()
    }


def currency_shares(
    constituents: Mapping[str, pl.DataFrame], priced_in: Mapping[str, str]
) -> pl.DataFrame:
    """Return how the indices of `priced_in` move with currencies (MAR21.14(1), 21.35). When the
    currency `code` gains x, a `share` of the index's price is multiplied by (1 + x) ** `power`."""
    rows = []
    for index, currency in sorted(priced_in.items()):
        foreign = constituents[index].filter(pl.col("currency") != currency)
        if weights := net(foreign, ["currency"], "weight").sort("currency").rows():
            rows += [(index, code, weight, 1.0) for code, weight in weights]
            rows.append((index, currency, math.fsum(foreign["weight"]), -1.0))
    return pl.DataFrame(rows, CURRENCY_SHARES, orient="row")


def why_concentrated(weights: pl.Series, rules: LookThrough) -> list[str]:
    """Return the tests of MAR21.31(2)-(4) that an index with these weights fails."""
    weights = weights.sort(descending=True).round(12)
    top = round(math.fsum(weights.head(math.ceil(round(rules.top_share * len(weights), 9)))), 12)
    is_heavy = top > rules.top_weight or (top == rules.top_weight and not rules.top_may_equal)
    tests = {
        f"it has fewer than {rules.fewest_constituents} constituents": len(weights)
        < rules.fewest_constituents,
        f"one constituent is over {rules.largest_weight:.0%}": weights[0] > rules.largest_weight,
        f"its largest {rules.top_share:.0%} weigh {rules.top_weight:.0%} or more": is_heavy,
    }
    return [reason for reason, fails in tests.items() if fails]


def why_look_through(members: pl.DataFrame, rules: LookThrough, price: float | None) -> list[str]:
    """The tests of MAR21.31(2)-(5) that an index fails. With none, it may be kept whole. `price` is
    that of the rules' currency, in dollars."""
    reasons = why_concentrated(members["weight"], rules)
    if not price or members["market_cap"].sum() < rules.smallest_market_cap * price:
        reasons.append(
            "its market_cap is not shown to reach"
            f" {rules.currency} {rules.smallest_market_cap:,.0f}"
        )
    return reasons


def index_bucket(
    kind: str, buckets: pl.Series, weights: pl.Series, rules: LookThrough
) -> tuple[str | None, bool]:
    """An index's by its constituents' (MAR21.33), and whether that is one sector's."""
    shares = net(pl.DataFrame({"bucket": buckets, "share": weights}), ["bucket"], "share")
    if len(sector := shares.filter(pl.col("share").round(12) > rules.sector_share)):
        return sector["bucket"].item(), True
    choice = rules.index_buckets[kind]
    safer = round(math.fsum(shares.filter(pl.col("bucket").is_in(choice.buckets))["share"]), 12)
    return choice.safer if safer >= rules.sector_share else choice.other, False


def kept_whole_faults(wanted: list[str], reasons: Mapping[str, list[str]]) -> list[str]:
    unlisted = ["its constituents are not given"]
    return [
        f"standardised.keep_whole: {index} must be looked through (MAR21.34): {'; '.join(why)}"
        for index in wanted
        if (why := reasons.get(index, unlisted))
    ]
