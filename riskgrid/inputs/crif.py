"""Read sensitivities in ISDA's Common Risk Interchange Format, in batches of rows."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from riskgrid.columns import ROW, Column
from riskgrid.errors import Findings, InputError, Problem, refusal
from riskgrid.grouping import codes, groups, net
from riskgrid.inputs import crif_checks
from riskgrid.inputs.cells import misspelt_columns, parse_columns
from riskgrid.inputs.crif_fields import Fields, Wrong, currency_name, interpret
from riskgrid.inputs.reading.words import is_missing
from riskgrid.inputs.table import Reader, Table, as_text
from riskgrid.rules.standardised import Discretions, StandardisedRules
from riskgrid.rules.vocabulary import KEYS, SCHEMA, TEXT, among

TYPED = (
    Column("amount", "number"),
    Column("amount_currency", "currency", required=False),
    Column("amount_usd", "number", required=False),
    Column("end_date", "date", required=False),
    Column("long_short_ind", required=False, choices=("L", "S")),
)
WORDS = ("portfolio_id", "trade_id", "qualifier", *Fields._fields)
NAMES = (*WORDS, *(column.name for column in TYPED))
BATCH_BYTES = 2**25
AMOUNT = pl.col("amount")


@dataclass(frozen=True)
class Terms:
    """What a file is read against."""

    as_of: dt.date
    currency: str
    rules: StandardisedRules
    choices: Discretions
    rates: Mapping[str, float]  # the reporting currency's units for one of each other


def read_crif(
    reader: Reader, terms: Terms, findings: Findings, issuers: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Net sensitivities by desk in the reporting currency.

    `issuers` are the names of a job's trades, whose buckets the file must agree with.
    """
    parts, names, curvatures = [], [], []
    in_usd = crif_checks.DollarRate(terms.currency, terms.rates)
    for table in reader.batches(BATCH_BYTES):
        table = table.named(NAMES)
        rows = _in_currency(table, _read_rows(table, terms, findings), terms, in_usd, findings)
        names.append(crif_checks.first_rows(rows))
        curvatures.append(rows.filter(among("CURV")).select(ROW, "trade_id", *TEXT))
        parts.append(rows.select(*TEXT, "end_date", "amount", "usd"))
    whole = Table(reader.label, pl.DataFrame())
    if not sum(map(len, parts)) and not findings.errors:
        raise refusal(reader.label, "has no rows")
    if issuers is not None:
        names.append(crif_checks.names_of_trades(issuers))
    crif_checks.check_names(whole, pl.concat(names), terms.rules, findings)
    if not findings.errors:  # a refused row would leave its partner looking alone
        findings.errors += crif_checks.lone_curvature(whole, pl.concat(curvatures))

    netted = net(pl.concat(parts), KEYS, "amount", "usd")
    netted = netted.with_columns(AMOUNT + pl.col("usd") * in_usd.settle(whole, findings))
    return netted.select(SCHEMA.names())


def _read_rows(table: Table, terms: Terms, findings: Findings) -> pl.DataFrame:
    absent = [name for name in ("portfolio_id", "risk_type", "amount") if name not in table.columns]
    problems = [Problem(table.file, "is missing", column=name) for name in absent]
    if problems := problems + misspelt_columns(table, NAMES):
        raise InputError(problems)
    # Categories take a quarter of the memory of text, and group far faster.
    given = {name: as_text(table.cells[name]) for name in WORDS if name in table.columns}
    for name in given.keys() & Fields._fields:  # these hold no names, so a mark there means empty
        is_mark = is_missing(given[name], table.readings[0])
        given[name] = given[name].set(is_mark, None) if is_mark.any() else given[name]
    words = pl.DataFrame(
        {name: text for name, text in given.items() if text.count()} | {ROW: table.cells[ROW]}
    )
    words = words.select(
        (pl.col(name).fill_null("") if name in words else pl.repeat("", pl.len()).alias(name)).cast(
            pl.String if name == "trade_id" else pl.Categorical
        )
        for name in WORDS
    )
    rows = (
        parse_columns(table, table.cells, TYPED, findings)
        .hstack(words)
        .rename({"portfolio_id": "desk"})
    )
    rows = _translate(
        table, rows, Fields._fields, lambda *raw: interpret(Fields(*raw), terms.rules), findings
    )

    def by_currency(risk_type: str, name: str, bucket: str) -> tuple[str, str, str]:
        name = currency_name(risk_type, name, terms.currency)
        return risk_type, name, name

    has_currency = rows.select(among("^(GIRR|FX)_")).to_series()
    if has_currency.any():
        named = _translate(
            table,
            rows.filter(has_currency),
            ("risk_type", "qualifier", "bucket"),
            by_currency,
            findings,
        )
        rows = pl.concat([rows.filter(~has_currency), named])

    is_default, is_residual, side = among("^DRC"), among("^RRAO"), pl.col("long_short_ind")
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
        qualifier=pl.when(is_residual).then(pl.lit("", pl.Categorical)).otherwise("qualifier"),
    )


def _translate(
    table: Table,
    rows: pl.DataFrame,
    columns: tuple[str, ...],
    meaning: Callable[..., tuple],
    findings: Findings,
) -> pl.DataFrame:
    """Replace `columns` by their meaning, found once for each distinct set. Bad rows go."""
    member, which = groups(codes(rows[name]) for name in columns)
    found = []
    for raw in rows.select(columns)[member].rows():
        try:
            found.append((*meaning(*raw), None, None))
        except Wrong as wrong:
            found.append((*raw, *wrong.args))
    meanings = pl.DataFrame(
        found, dict.fromkeys([*columns, "blamed", "message"], pl.String), orient="row"
    )
    rows = rows.with_columns(meanings.select(pl.col(columns).cast(pl.Categorical))[which])
    if not meanings["blamed"].count():
        return rows
    wrongs = meanings["blamed", "message"][which]
    for column in sorted(meanings["blamed"].drop_nulls().unique()):
        findings.errors += table.flag(
            rows.hstack(wrongs), column, pl.col("blamed") == column, pl.col("message")
        )
    return rows.filter(wrongs["blamed"].is_null())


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
        rows.select(pl.col("amount", "amount_usd").filter(currency == terms.currency)),
        rows.select(pl.col(ROW).filter(~is_direct & dollars.is_not_null())).to_series(),
    )
    return rows.with_columns(
        amount=pl.when(is_direct).then(AMOUNT * rate).otherwise(0.0),
        usd=pl.when(is_direct).then(0.0).otherwise(dollars),
    )
