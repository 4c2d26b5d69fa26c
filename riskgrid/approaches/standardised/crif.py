"""Read sensitivities in ISDA's Common Risk Interchange Format, in batches of rows."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from riskgrid.approaches.standardised import crif_checks, crif_names
from riskgrid.approaches.standardised.crif_fields import (
    OTHER_GRADE,
    RATED_TRANCHE,
    TIMES_LABEL3,
    Fields,
    Wrong,
    currency_name,
    interpret,
)
from riskgrid.columns import ROW, Column
from riskgrid.currencies import MAJOR_OF
from riskgrid.errors import Findings, InputError, Problem, how_to_confirm, refusal
from riskgrid.grouping import codes, groups, net, split
from riskgrid.market.reference.issuers import CLASS_OF
from riskgrid.rules import load_rules
from riskgrid.rules.metals import as_commodities
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import KEYS, SCHEMA, TEXT, among
from riskgrid.rules.weights import Regime
from riskgrid.tables.cells import VALID, misspelt_columns, parse_columns
from riskgrid.tables.dates import IS_LONG_AGO, LONG_AGO
from riskgrid.tables.headers import squashed
from riskgrid.tables.other_days import ANY_DAY, DAY_OF_VALUES, note_other_days
from riskgrid.tables.spreadsheet_errors import check_errors
from riskgrid.tables.table import Reader, Table
from riskgrid.tables.term_words import ENTITY
from riskgrid.tables.tidying import as_text
from riskgrid.tables.unread_columns import note_unread
from riskgrid.tables.words import is_missing

TYPED = (
    Column("amount", "number"),
    Column("amount_currency", "currency", required=False),
    Column("amount_usd", "number", required=False),
    Column("end_date", "date", required=False),
    Column("long_short_ind", required=False, choices=("L", "S")),
)
WORDS = ("portfolio_id", "trade_id", "qualifier", *Fields._fields)
NAMES = (*WORDS, *(column.name for column in TYPED))
UNUSED = ("sensitivity_id", "tranche_thickness")
VOLATILITY = Column("label3", "number", positive=True, between=(0, 5))
BATCH_BYTES = 2**24
OWN = "own"
MOST_UNITS_IN_A_DOLLAR = 50_000  # a larger amount cannot round to no dollars
AMOUNT = pl.col("amount")


@dataclass(frozen=True)
class Terms(Regime):
    """What a file is read against."""

    rates: Mapping[str, float]  # the reporting currency's units for one of each other
    numbering: str | None = OWN  # whose bucket numbers the file has; None if nobody has said
    offsets_all: bool = False  # the legal entities
    has_desks: bool = False  # a table of them, which can give each its entity

    @property
    def numbered(self) -> StandardisedRules:
        if self.numbering in (None, OWN, self.rules.sorting.numbering):
            return self.rules
        theirs = load_rules(self.numbering).sa
        return self.rules if theirs.sorting.numbering == self.rules.sorting.numbering else theirs


class Batch(NamedTuple):
    """Some checked rows, cut down to what the whole table needs of them."""

    amounts: pl.DataFrame
    names: pl.DataFrame
    curvatures: pl.DataFrame
    rated_tranches: pl.DataFrame
    dollars: crif_checks.Dollars
    confirmed: set[str]


def read_crif(reader: Reader, terms: Terms, findings: Findings) -> pl.DataFrame:
    """Net sensitivities by desk in the reporting currency."""
    batches = [read_batch(table, terms, findings) for table in reader.batches(BATCH_BYTES)]
    return net_batches(reader.label, batches, terms, findings)


def read_batch(
    table: Table, terms: Terms, findings: Findings, issuers: pl.DataFrame | None = None
) -> Batch:
    """`issuers` are the names of a job's trades, whose buckets the file must agree with."""
    table = _named(table)
    _check_words(table, findings)
    rows, dollars = _in_currency(table, _read_rows(table, terms, findings), terms, findings)
    if issuers is not None:
        rows = _under_obligors(rows, issuers)
    return Batch(
        rows.select(*TEXT, "end_date", "amount", "usd"),
        crif_checks.first_rows(rows),
        rows.filter(among("CURV")).select(ROW, "trade_id", "shift", *TEXT),
        rows.filter(variant=RATED_TRANCHE).select(ROW, "desk"),
        dollars,
        table.confirmed(),
    )


def net_batches(
    file: str,
    batches: Sequence[Batch],
    terms: Terms,
    findings: Findings,
    issuers: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """`findings` already have those of the batches."""
    if not any(len(own.amounts) for own in batches) and not findings.errors:
        raise refusal(file, "has no rows")
    whole, names = Table(file, pl.DataFrame()), [own.names for own in batches]
    if issuers is not None:
        names.append(crif_checks.names_of_trades(issuers))
    indices = crif_names.indices_among(pl.concat(names), terms.rules)
    every_name = crif_names.as_indices(pl.concat(names), indices)
    crif_checks.check_names(whole, every_name, terms.rules, findings)
    crif_names.note_grades(whole, every_name, terms.rules, findings)
    if not findings.errors:  # a refused row would leave its partner looking alone
        curvatures = pl.concat(own.curvatures for own in batches)
        findings.errors += crif_checks.lone_curvature(whole, curvatures)
        confirmed = {name for batch in batches for name in batch.confirmed}
        crif_checks.check_shifts(whole, curvatures, terms, confirmed, findings)
    tranches = pl.concat(own.rated_tranches for own in batches)
    crif_checks.note_rated_tranches(whole, tranches, findings)
    dollar = crif_checks.price_of_a_dollar(
        whole, [own.dollars for own in batches], terms.currency, terms.rates, findings
    )
    amounts = crif_names.as_indices(pl.concat(batch.amounts for batch in batches), indices)
    netted = net(amounts, KEYS, "amount", "usd")
    netted = netted.with_columns(AMOUNT + pl.col("usd") * dollar)
    crif_checks.note_zero_weights(whole, netted, terms, findings)
    return netted.select(SCHEMA.names())


def _named(table: Table) -> Table:
    table = table.with_known_names((*NAMES, *UNUSED, "currency"))
    if "currency" in table.columns and "amount_currency" not in table.columns:
        table = replace(table, cells=table.cells.rename({"currency": "amount_currency"}))
    needed = ("portfolio_id", "risk_type", *["amount"] * ("amount_usd" not in table.columns))
    problems = [
        Problem(table.file, "is missing", column=n) for n in needed if n not in table.columns
    ]
    if problems := problems + misspelt_columns(table, NAMES):
        raise InputError(problems)
    return table


def _check_words(table: Table, findings: Findings) -> None:
    note_unread(table, (*NAMES, *UNUSED), findings)
    note_other_days(table, findings, DAY_OF_VALUES, ANY_DAY)
    for name in (name for name in WORDS if name in table.columns):
        column = Column(name, required=name in ("portfolio_id", "qualifier"))
        check_errors(table, table.cells, column, findings)


def _refuse_netted_entities(table: Table, terms: Terms, findings: Findings) -> None:
    """Only the table of desks places a portfolio in an entity, so a column that tells entities
    apart would be ignored (MAR11.6)."""
    names = {name: squashed(name) for name in table.columns if not terms.offsets_all}
    for name, key in names.items():
        if ENTITY.fullmatch(key) and key not in table.declared_labels():
            first = pl.col(name).drop_nulls().first()
            differs = pl.col(name) != (first.over("portfolio_id") if terms.has_desks else first)
            if len(others := table.cells.filter(differs)):
                message = (
                    "names several legal entities, which would offset; give each its own portfolios"
                    ' and a legal_entity in the table of desks, or set offsetting = "all"'
                )
                findings.unsettled.append(Problem(table.file, message, others[ROW][0], name))


def _read_rows(table: Table, terms: Terms, findings: Findings) -> pl.DataFrame:
    _refuse_netted_entities(table, terms, findings)
    rows = _amounts(table, findings).hstack(_words(table)).rename({"portfolio_id": "desk"})
    rows = rows.with_columns(shift="label1")
    both = terms.rules, terms.numbered
    rows = _translate(
        table, rows, Fields._fields, lambda *raw: interpret(Fields(*raw), *both), findings
    )
    crif_checks.note_numbering(table, rows, terms.numbering is None, terms.rules, findings)
    cause = "is a rating of another grade than the row's bucket (MAR21.51); mend one of the two"
    is_contrary = pl.col("label3") == OTHER_GRADE
    findings.unsettled += table.remark(rows, "credit_quality", is_contrary, pl.lit(cause), cause)
    rows = _with_currencies(table, _times_volatilities(table, rows, findings), terms, findings)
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
    if "end_date" not in table.confirmed():
        is_long_ago = is_default & (ends < terms.as_of - LONG_AGO)
        doubt = pl.lit(f"{IS_LONG_AGO}; {how_to_confirm('end_date')}")
        findings.unsettled += table.remark(rows, "end_date", is_long_ago, doubt, IS_LONG_AGO)
    return rows.with_columns(
        pl.when(is_residual).then(pl.col(name).abs()).otherwise(name).alias(name)
        for name in ("amount", "amount_usd")
    ).with_columns(
        end_date=pl.when(is_default).then(ends),
        qualifier=pl.when(is_residual).then(pl.lit("", pl.Categorical)).otherwise("qualifier"),
    )


def _amounts(table: Table, findings: Findings) -> pl.DataFrame:
    """TYPED. A row that has only its amount in dollars is a row in dollars."""
    if "amount_usd" not in table.columns:
        return parse_columns(table, table.cells, TYPED, findings)
    rows = parse_columns(table, table.cells, [TYPED[0].optional(), *TYPED[1:]], findings)
    if not rows["amount"].has_nulls():
        return rows
    is_empty = pl.col(VALID) & AMOUNT.is_null() & pl.col("amount_usd").is_null()
    blamed = "amount" if "amount" in table.columns else "amount_usd"
    findings.errors += table.flag(rows, blamed, is_empty, "is empty")
    return rows.with_columns(
        amount=AMOUNT.fill_null(pl.col("amount_usd")),
        amount_currency=pl.when(AMOUNT.is_null()).then(pl.lit("USD")).otherwise("amount_currency"),
    )


def _words(table: Table) -> pl.DataFrame:
    """As categories, which take a quarter of the memory of text, and group far faster."""
    given = (as_text(table.cells[name]) for name in WORDS if name in table.columns)
    words = pl.DataFrame([table.cells[ROW], *(text for text in given if text.count())])
    words = words.with_columns(pl.exclude(ROW, "trade_id").cast(pl.Categorical))
    for name in {*words.columns} & {*Fields._fields}:  # these hold no names, so a mark means empty
        distinct = words[name].unique().cast(pl.String)
        if marks := distinct.filter(is_missing(distinct, table.readings[0])).to_list():
            words = words.with_columns(pl.when(~pl.col(name).is_in(marks)).then(name))
    if "label3" in words:  # some systems fill an unused cell with a zero
        is_given = ~pl.col("label3").cast(pl.String).str.contains(r"^0+([.,]0*)?$")
        words = words.with_columns(label3=pl.when(is_given).then(pl.lit("given", pl.Categorical)))

    def filled(name: str) -> pl.Expr:
        kind = pl.String if name == "trade_id" else pl.Categorical
        return pl.col(name).fill_null("") if name in words else pl.lit("", kind).alias(name)

    return words.with_columns(map(filled, WORDS)).select(WORDS)


def _times_volatilities(table: Table, rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Vega of variant 2 is still to be multiplied by its implied volatility (MAR21.25)."""
    plain = rows.select(pl.col(ROW).filter(pl.col("variant") == TIMES_LABEL3))
    if plain.is_empty():
        return rows
    cells = table.cells.join(plain, on=ROW, how="semi", maintain_order="left")
    given = parse_columns(table, cells, [VOLATILITY], findings, "vega of variant 2 needs it")
    rows = rows.join(given.select(ROW, times="label3"), on=ROW, how="left", maintain_order="left")
    return rows.with_columns(pl.col("amount", "amount_usd") * pl.col("times").fill_null(1.0))


def _with_currencies(
    table: Table, rows: pl.DataFrame, terms: Terms, findings: Findings
) -> pl.DataFrame:
    """The qualifier of a GIRR or FX row is its bucket too."""

    def by_currency(risk_type: str, name: str, bucket: str) -> tuple[str, str, str]:
        name = currency_name(risk_type, name, terms.currency)
        return risk_type, name, name

    has_currency = rows.select(among("^(GIRR|FX)_")).to_series()
    if not has_currency.any():
        return rows
    columns = ("risk_type", "qualifier", "bucket")
    named = _translate(table, rows.filter(has_currency), columns, by_currency, findings)
    return pl.concat(
        [rows.filter(~has_currency), as_commodities(named, terms.rules.precious_bucket)]
    )


def _under_obligors(rows: pl.DataFrame, issuers: pl.DataFrame) -> pl.DataFrame:
    """A row that names one of the job's curves nets under that curve's `name`."""
    renamed = issuers.filter(pl.col("qualifier") != pl.col("name"))
    for kind, own in split(renamed.with_columns(pl.col("group").str.head(2)), "group").items():
        names = dict(own["qualifier", "name"].rows())
        name = pl.col("qualifier").cast(pl.String).replace(names).cast(pl.Categorical)
        rows = rows.with_columns(
            qualifier=pl.when(among(f"^{CLASS_OF[kind]}_")).then(name).otherwise("qualifier")
        )
    return rows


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
    table: Table, rows: pl.DataFrame, terms: Terms, findings: Findings
) -> tuple[pl.DataFrame, crif_checks.Dollars]:
    """`amount` in the reporting currency; or, until the dollar's rate is settled, `usd`."""
    currency, usd = pl.col("amount_currency"), pl.col("amount_usd")
    rates = {**terms.rates, terms.currency: 1.0}
    minor = {code: rates[major] / 100 for code, major in MAJOR_OF.items() if major in rates}
    rate = currency.replace_strict(minor | rates, default=None, return_dtype=pl.Float64)
    rate = pl.lit(rows.select(rate).to_series())  # looked up once, for all that follows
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
    is_contrary = (AMOUNT * usd < 0) & (usd.abs() >= 1)
    is_contrary |= (usd == 0) & (AMOUNT.abs() > MOST_UNITS_IN_A_DOLLAR)
    message = pl.format(
        "is {}, which cannot be the amount of {}; mend it, or empty it", usd, AMOUNT
    )
    findings.errors += table.flag(rows, "amount_usd", ~is_direct & is_contrary, message)
    seen = crif_checks.Dollars.of(
        rows.select(pl.col("amount", "amount_usd").filter(currency == terms.currency)),
        rows.select(pl.col(ROW).filter(~is_direct & dollars.is_not_null())).to_series(),
    )
    converted = rows.with_columns(
        amount=pl.when(is_direct).then(AMOUNT * rate).otherwise(0.0),
        usd=pl.when(is_direct).then(0.0).otherwise(dollars),
    )
    return converted, seen
