"""What can be known of a CRIF file only once all of it is read."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.standardised.crif_fields import UNSURE
from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem, Repeated, how_to_confirm
from riskgrid.market.reference.issuers import CLASS_OF
from riskgrid.rules import USUAL, load_rules
from riskgrid.rules.sorting import ZERO_WEIGHT
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import UNBOUNDED, among, without_categories
from riskgrid.rules.weights import Regime, curvature_shift, unclaimed_zero_weights
from riskgrid.tables.numbers import label_number
from riskgrid.tables.table import Table

SHIFT_TOLERANCE = 0.02  # relative: 1.7% over the root of two is often written 0.012
NAME = ("risk_class", "qualifier")


class Dollars(NamedTuple):
    """What some rows say of the dollar's rate."""

    local: float  # the gross amount of those in the reporting currency,
    dollars: float  # and their AmountUSD
    first_need: int | None  # the first row that can only be converted through dollars

    @classmethod
    def of(cls, in_both: pl.DataFrame, needing_rows: pl.Series) -> "Dollars":
        local, dollars = abs(in_both.drop_nulls().to_numpy()).sum(axis=0)
        return cls(local, dollars, int(needing_rows.sort()[0]) if len(needing_rows) else None)


def price_of_a_dollar(
    table: Table,
    parts: Sequence[Dollars],
    currency: str,
    rates: Mapping[str, float],
    findings: Findings,
) -> float:
    """As it is given; or else as the rows that have both amounts imply."""
    given = 1.0 if currency == "USD" else rates.get("USD")
    needs = [own.first_need for own in parts if own.first_need is not None]
    if given or not needs:
        return given or 1.0
    pair = f"USD{currency}"
    local, dollars = sum(own.local for own in parts), sum(own.dollars for own in parts)
    if local and dollars:
        rate = local / dollars
        message = f"is converted at {pair} = {rate:.6g}, which the rows in {currency} imply"
        findings.warnings.append(Problem(table.file, message, column="amount_usd"))
        return rate
    message = f"needs the exchange rate {pair}; give it with --fx, or in the history"
    findings.errors.append(Problem(table.file, message, needs[0], "amount_currency"))
    return float("nan")


def first_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The first row of each name in each bucket and rating."""
    named = rows.filter(among("^(CSR|EQ|COMM|DRC_NS|DRC_SNC)"))
    keys = ("risk_type", "qualifier", "bucket", "credit_quality")
    return named.group_by(keys).agg(pl.col(ROW).min()).with_columns(pl.col(keys).cast(pl.String))


def names_of_trades(issuers: pl.DataFrame) -> pl.DataFrame:
    """As `first_rows`, with no row."""
    kind, blank = pl.col("group").str.head(2), pl.lit(None, pl.UInt32).alias(ROW)
    names = issuers.select(
        kind.replace(CLASS_OF).alias("risk_type"),
        pl.col("name").alias("qualifier"),
        "bucket",
        pl.lit("").alias("credit_quality"),
        blank,
    )
    obligors = issuers.filter(kind != "CM").select(
        pl.lit("DRC_NS"), "obligor", "obligor_kind", "obligor_rating", blank
    )
    return pl.concat(
        [names, obligors.rename(dict(zip(obligors.columns, names.columns, strict=True)))]
    )


def check_names(
    table: Table, names: pl.DataFrame, rules: StandardisedRules, findings: Findings
) -> None:
    """A name has one bucket (MAR21.52, 21.76, 22.32), but for covered bonds and unbounded jumps."""
    risk_class = pl.col("risk_type").str.replace("_(DELTA|VEGA|CURV)$", "")
    is_covered = (risk_class == "CSR_NS") & pl.col("bucket").is_in(rules.covered_bonds.buckets)
    is_unbounded = pl.col("bucket").str.starts_with(f"{UNBOUNDED}/").fill_null(False)
    names = names.filter(~is_covered, ~is_unbounded).with_columns(risk_class=risk_class).sort(ROW)
    for column, message in (
        ("bucket", "{} is in bucket {} here, but in bucket {} in {}"),
        (
            "credit_quality",
            "{} is {} here, but {} in {}, so the two do not offset",
        ),
    ):
        # A zero weight may hold for some of an obligor's debt, and offsets the rest.
        rated = names.filter(pl.col(column) != ZERO_WEIGHT)
        firsts = rated.unique([*NAME, column], keep="first", maintain_order=True)
        firsts = firsts.with_columns(
            earlier=pl.col(column).first().over(NAME),
            at=pl.format("row {}", pl.col(ROW).first().over(NAME)).fill_null("the factors table"),
        ).drop_nulls(ROW)
        text = pl.format(message, "qualifier", column, "earlier", "at")
        differs = pl.col(column) != pl.col("earlier")
        if column == "bucket":
            findings.errors += table.flag(firsts, column, differs, text)
        else:
            findings.warnings += table.remark(firsts, column, differs, text, "two ratings")


def lone_curvature(table: Table, rows: pl.DataFrame) -> list[Problem]:
    """Each factor of a desk needs as many up rows as down rows."""
    factor = ["desk", "risk_type", "qualifier", "bucket"]
    sign = pl.when(label1="UP").then(1).otherwise(-1)
    in_surplus = (sign.sum().over(factor) * sign > 0) & (
        sign.sum().over([*factor, "trade_id"]) * sign > 0
    )
    other = pl.when(label1="UP").then(pl.lit("down")).otherwise(pl.lit("up"))
    return table.flag(
        rows,
        "label1",
        in_surplus,
        pl.format("the curvature of {} has no {} row to go with this one", "qualifier", other),
    )


def check_shifts(
    table: Table, rows: pl.DataFrame, regime: Regime, confirmed: Collection[str], findings: Findings
) -> None:
    """A CVR holds for one shift alone (MAR21.98-99), and cannot be scaled to another. Label1 may
    be in percent; a word, or a shift of one, gives only the direction."""
    keys = ("desk", "risk_type", "bucket", "credit_quality", "label2", "shift")
    kinds = without_categories(rows.group_by(keys).agg(pl.col(ROW).min(), rows=pl.len()))
    shifts = {text: label_number(text) for text in kinds["shift"].unique()}
    given = pl.col("shift").replace_strict(shifts, default=None, return_dtype=pl.Float64)
    kinds = kinds.with_columns(given=given.abs(), wanted=curvature_shift(regime))
    ratio = pl.col("given") / pl.col("wanted")
    is_other = pl.all_horizontal((ratio / unit - 1).abs() > SHIFT_TOLERANCE for unit in (1, 100))
    if len(wrong := kinds.filter(is_other, pl.col("given") != 1).sort(ROW)):
        first, cause = (
            wrong.row(0, named=True),
            "curvature in CRIF is for another shift than MAR21.98-99's",
        )
        message = (
            "{cause}: {given:g}, where {risk_type} in bucket {bucket} needs {wanted:.4g}".format(
                cause=cause, **first
            )
        )
        message += f" ({wrong['rows'].sum():,} such rows)"
        if "label1" in confirmed:
            findings.omit(Problem(table.file, message, first[ROW], "label1"), cause, wrong["desk"])
        else:
            message += f"; revalue at that shift, or {how_to_confirm('label1')}"
            findings.unsettled.append(Problem(table.file, message, first[ROW], "label1"))


def note_rated_tranches(table: Table, rows: pl.DataFrame, findings: Findings) -> None:
    if len(rows):
        cause = (
            "a tranche in CRIF has its rating's weight, where MAR22.42 asks for a securitisation's"
        )
        message = f"{cause}; give the weight, as Variant 1 ({len(rows):,} such rows)"
        problem = Problem(table.file, message, rows[ROW].sort()[0], "credit_quality")
        findings.omit(problem, cause, rows["desk"])


def note_numbering(
    table: Table, rows: pl.DataFrame, is_unsaid: bool, rules: StandardisedRules, findings: Findings
) -> None:
    """A job that changes its rules must not have one supervisor's numbers read as another's."""
    own, usual = rules.sorting.numbering, load_rules(USUAL).sa
    is_doubtful = is_unsaid and own != usual.sorting.numbering
    if is_doubtful and len(named := rows.filter(among("^(CSR_NS|CSR_SC|COMM)_"))):
        cause = f"nothing says whose bucket numbers the CRIF has, so they are read as {own}'s"
        message = f'{cause}; set crif_numbering = "{own}", or "{usual.sorting.numbering}"'
        problem = Problem(table.file, message, named[ROW][0], "bucket")
        findings.omit(Repeated.of(problem, cause, "parts"), cause, named["desk"].unique())
    doubt = pl.format(
        "could be several buckets of {}, and is taken as {}; give that numbering",
        pl.lit(own),
        "bucket",
    )
    findings.warnings += table.remark(rows, "bucket", pl.col("label3") == UNSURE, doubt, UNSURE)


def note_zero_weights(table: Table, rows: pl.DataFrame, regime: Regime, findings: Findings) -> None:
    if regime.rules.default.zero_weight_ratings:
        own = without_categories(rows.filter(risk_type="DRC_NS", bucket="Sovereign"))
        if message := unclaimed_zero_weights(own["qualifier", "credit_quality"].rows(), regime):
            findings.warnings.append(Problem(table.file, message, column="credit_quality"))
