"""Read sensitivities in ISDA's Common Risk Interchange Format, in batches of rows."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from riskgrid.columns import Column
from riskgrid.errors import Findings, InputError, Problem
from riskgrid.grouping import net
from riskgrid.inputs import crif_checks
from riskgrid.inputs.cells import as_text, misspelt_columns, parse_columns
from riskgrid.inputs.crif_fields import Fields, Wrong, currency_name, interpret
from riskgrid.inputs.table import ROW, Table, read_batches
from riskgrid.rules.standardised import Discretions, StandardisedRules
from riskgrid.rules.vocabulary import KEYS, SCHEMA, TEXT

TYPED = (
    Column("amount", "number"),
    Column("amount_currency", "currency", required=False),
    Column("amount_usd", "number", required=False),
    Column("end_date", "date", required=False),
    Column("long_short_ind", required=False, choices=("L", "S")),
)
WORDS = ("portfolio_id", "trade_id", "qualifier", *Fields._fields)
NAMES = (*WORDS, *(column.name for column in TYPED))
RISK_TYPE, AMOUNT = pl.col("risk_type"), pl.col("amount")


@dataclass(frozen=True)
class Terms:
    """What a file is read against."""

    as_of: dt.date
    currency: str
    rules: StandardisedRules
    choices: Discretions
    rates: Mapping[str, float]  # the reporting currency's units for one of each other


def read_crif(
    path: Path, terms: Terms, findings: Findings, issuers: pl.DataFrame | None = None
) -> tuple[pl.DataFrame, str]:
    """Net sensitivities by desk in the reporting currency, and the file's hash.

    `issuers` are the names of a job's trades, whose buckets the file must agree with.
    """
    parts, names, curvatures, sha256 = [], [], [], ""
    in_usd = crif_checks.DollarRate(terms.currency, terms.rates)
    for table in read_batches(path, only=NAMES):
        rows = _in_currency(table, _read_rows(table, terms, findings), terms, in_usd, findings)
        names.append(crif_checks.first_rows(rows))
        curvatures.append(
            rows.filter(RISK_TYPE.str.ends_with("CURV")).select(ROW, "trade_id", *TEXT)
        )
        # Categories take a quarter of the memory of text.
        parts.append(rows.select(pl.col(TEXT).cast(pl.Categorical), "end_date", "amount", "usd"))
        sha256 = table.sha256
    whole = Table(str(path), pl.DataFrame(), sha256)
    if not sum(map(len, parts)) and not findings.errors:
        raise InputError([Problem(str(path), "has no rows")])
    if issuers is not None:
        names.append(crif_checks.names_of_trades(issuers))
    crif_checks.check_names(whole, pl.concat(names), terms.rules, findings)
    if not findings.errors:  # a refused row would leave its partner looking alone
        findings.errors += crif_checks.lone_curvature(whole, pl.concat(curvatures))

    netted = net(pl.concat(parts), KEYS, "amount", "usd")
    netted = netted.with_columns(AMOUNT + pl.col("usd") * in_usd.settle(whole, findings))
    return netted.select(SCHEMA.names()).cast(SCHEMA), sha256


def _read_rows(table: Table, terms: Terms, findings: Findings) -> pl.DataFrame:
    absent = [name for name in ("portfolio_id", "risk_type", "amount") if name not in table.columns]
    problems = misspelt_columns(table, NAMES) + [
        Problem(table.file, "is missing", column=name) for name in absent
    ]
    if problems:
        raise InputError(problems)
    words = (
        as_text(table.cells[n]).fill_null("") if n in table.columns else pl.lit("").alias(n)
        for n in WORDS
    )
    rows = parse_columns(table, table.cells, TYPED, findings).with_columns(words)
    rows = _translate(
        table, rows, Fields._fields, lambda *raw: interpret(Fields(*raw), terms.rules), findings
    )

    by_currency = RISK_TYPE.str.contains("^(GIRR|FX)_")
    named = _translate(
        table,
        rows.filter(by_currency),
        ("risk_type", "qualifier", "bucket"),
        lambda risk_type, name, _: (
            risk_type,
            *[currency_name(risk_type, name, terms.currency)] * 2,
        ),
        findings,
    )
    rows = pl.concat([rows.filter(~by_currency), named], how="diagonal").rename(
        {"portfolio_id": "desk"}
    )

    is_default, is_residual, side = (
        RISK_TYPE.str.starts_with("DRC"),
        RISK_TYPE.str.starts_with("RRAO"),
        pl.col("long_short_ind"),
    )
    held_for = dt.timedelta(terms.rules.default.days_of_a_share(terms.choices))
    ends = pl.col("end_date").fill_null(pl.when(label2="EQUITY").then(terms.as_of + held_for))
    contrary = ((side == "L") & (AMOUNT < 0)) | ((side == "S") & (AMOUNT > 0))
    for column, where, message in (
        ("portfolio_id", pl.col("desk") == "", "is empty"),
        ("qualifier", ~is_residual & (pl.col("qualifier") == ""), "is empty"),
        ("end_date", is_default & ends.is_null(), "is empty; default risk needs a maturity"),
        (
            "long_short_ind",
            is_default & contrary,
            "disagrees with the amount, which is negative for a short",
        ),
    ):
        findings.errors += table.flag(rows, column, where, message)
    return rows.with_columns(
        pl.when(is_residual).then(pl.col(name).abs()).otherwise(name).alias(name)
        for name in ("amount", "amount_usd")
    ).with_columns(
        end_date=pl.when(is_default).then(ends),
        qualifier=pl.when(is_residual).then(pl.lit("")).otherwise("qualifier"),
    )


def _translate(
    table: Table,
    rows: pl.DataFrame,
    columns: tuple[str, ...],
    meaning: Callable[..., tuple],
    findings: Findings,
) -> pl.DataFrame:
    """Replace `columns` by their meaning, found once for each distinct set. Bad rows go."""
    found, new = [], [f"new_{name}" for name in columns]
    for raw in rows.select(columns).unique().rows():
        try:
            found.append((*raw, *meaning(*raw), None, None))
        except Wrong as wrong:
            found.append((*raw, *raw, *wrong.args))
    schema = dict.fromkeys([*columns, *new, "blamed", "message"], pl.String)
    rows = rows.join(pl.DataFrame(found, schema, orient="row"), on=columns, maintain_order="left")
    for column in sorted(rows["blamed"].drop_nulls().unique()):
        findings.errors += table.flag(rows, column, pl.col("blamed") == column, pl.col("message"))
    kept = rows.filter(pl.col("blamed").is_null()) if rows["blamed"].count() else rows
    return kept.drop(*columns, "blamed", "message").rename(dict(zip(new, columns, strict=True)))


def _in_currency(
    table: Table,
    rows: pl.DataFrame,
    terms: Terms,
    in_usd: crif_checks.DollarRate,
    findings: Findings,
) -> pl.DataFrame:
    """`amount` in the reporting currency; or, until the dollar's rate is settled, `usd`."""
    currency, usd = pl.col("amount_currency"), pl.col("amount_usd")
    rate = currency.replace_strict(
        {**terms.rates, terms.currency: 1.0}, default=None, return_dtype=pl.Float64
    )
    dollars = pl.coalesce(usd, pl.when(currency == "USD").then(AMOUNT))
    # The file's own dollar amounts are the bank's, and so come before any other rate.
    is_direct = rate.is_not_null() & (
        (currency == terms.currency) | dollars.is_null() | (terms.currency != "USD")
    )
    message = pl.format(
        "has no rate from {} to {}, and no AmountUSD",
        currency.fill_null("its currency"),
        pl.lit(terms.currency),
    )
    findings.errors += table.flag(
        rows, "amount_currency", ~is_direct & dollars.is_null() & AMOUNT.is_not_null(), message
    )
    in_usd.observe(
        rows.filter(currency == terms.currency)["amount", "amount_usd"],
        rows.filter(~is_direct & dollars.is_not_null())[ROW],
    )
    return rows.with_columns(
        amount=pl.when(is_direct).then(AMOUNT * rate).otherwise(0.0),
        usd=pl.when(is_direct).then(0.0).otherwise(dollars),
    )
