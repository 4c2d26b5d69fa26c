"""Real price observations, and which factors they make modellable."""

import polars as pl

from riskgrid.approaches.internal_model.eligibility import eligibility_test, regulatory_buckets
from riskgrid.approaches.windows import is_calibrated
from riskgrid.columns import Column
from riskgrid.dates.civil import day_number
from riskgrid.errors import Findings
from riskgrid.market.market import Market
from riskgrid.market.names import parse_factor
from riskgrid.rules.model import Rules
from riskgrid.settings.job import Job
from riskgrid.tables.cells import checked_rows, hints
from riskgrid.tables.table import Table

COLUMNS = (Column("date", "date"), Column("factor"))


def read_observations(table: Table, findings: Findings) -> pl.DataFrame:
    """A row a factor, with a list of dates."""
    rows, wrong, curves = checked_rows(table, COLUMNS, findings), {}, {}
    for name in rows["factor"].unique():
        try:
            curves[name] = parse_factor(name).curve
        except ValueError as error:
            wrong[name] = f"{name}: {error}"
    if wrong:
        findings.errors += table.flag(
            rows, "factor", pl.col("factor").is_in(list(wrong)), hints(wrong, "factor")
        )
    return (
        rows.group_by("factor", maintain_order=True)
        .agg("date")
        .with_columns(
            curve=pl.col("factor").replace_strict(curves, default=None, return_dtype=pl.String)
        )
    )


def with_eligibility(
    factors: pl.DataFrame, observations: pl.DataFrame | None, market: Market, job: Job, rules: Rules
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The factors with `modellable`, `stress_bucket` and `ses_class`; and the test's working.

    The factors table's own `modellable` comes before the test.
    """

    def buckets(points: pl.Series) -> pl.Series:
        own = job.model.buckets == "own" or points.is_empty()
        return (
            points
            if own
            else pl.Series(regulatory_buckets(points.to_list(), market, rules.eligibility))
        )

    is_tested = observations is not None or factors["modellable"].count() > 0
    factors = factors.with_columns(
        test_bucket=buckets(factors["factor"]) if is_tested else "factor"
    )
    seen = pl.DataFrame(schema={"bucket": pl.String, "date": pl.List(pl.Date)})
    if observations is not None:
        read = observations.filter(pl.col("curve").is_in(factors["curve"].implode()))
        seen = read.select("date", bucket=pl.Series(buckets(read["factor"]), dtype=pl.String))
    names = factors["test_bucket"].unique().sort().to_list() if is_tested else []
    tested = eligibility_test(
        names, seen, day_number(job.model.tested_on or job.as_of), rules.eligibility
    )

    factors = factors.join(
        tested, left_on="test_bucket", right_on="bucket", how="left", maintain_order="left"
    )
    passes = pl.col("modellable").fill_null(pl.col("passes") if observations is not None else True)
    if rules.blocks:  # those rules have no SES, so a factor that left VaR would be in nothing
        passes = pl.lit(True)
    gap = (
        pl.col("longest_gap")
        if rules.ses.gaps_set_horizon and observations is not None
        else pl.lit(0)
    )
    is_stressed = pl.when(~passes & pl.col("in_model"))
    factors = factors.with_columns(
        modellable=passes & pl.col("in_model"),
        stress_bucket=is_stressed.then("test_bucket" if job.ses.net_buckets else "factor"),
        ses_class=is_stressed.then(pl.when("ses" in job.measures).then("risk_class")),
        stress_floor=pl.max_horizontal(gap, rules.ses.shortest_horizon),
        is_sparse=~passes & pl.col("in_model") & is_calibrated(job, rules),  # it may have any gaps
    )
    working = ("observations", "leanest_period", "longest_gap", "passes")
    return factors.drop("test_bucket", *working), factors.select(
        "factor", pl.col("test_bucket").alias("bucket"), *working, "modellable"
    )
