"""What the live trades need from the market, and whether they have it."""

import threading
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.exercise import exercised
from riskgrid.book.joint_grids import LARGEST_GRID, smallest_grid
from riskgrid.book.products.product import (
    ENDS,
    BuiltIn,
    Fault,
    LacksVolatility,
    LikelySlip,
    Product,
    Read,
    all_reads,
    with_reads,
)
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.products.regulatory import is_banking, lacks_issuer
from riskgrid.book.readers import reads_any
from riskgrid.book.refusals import how_to_confirm_trades, refuse_trades, unconfirmed
from riskgrid.book.trades import Book
from riskgrid.columns import ROW
from riskgrid.dates.civil import LATEST, day_number
from riskgrid.errors import Findings, OfTrades, Problem, did_you_mean
from riskgrid.market.market import Market, days
from riskgrid.tables.cells import MOST_HINTS, hints
from riskgrid.tables.dates import IS_LONG_AGO, LONG_AGO
from riskgrid.tables.table import Table
from riskgrid.wording import listed

TRADES_AT_ONCE = 200_000  # some checks build schedules, which take far more memory than trades
REPAID_PRICE = 90  # per 100 of face; sound debt is near par on its last day
_ONE_PLUGIN_AT_A_TIME = threading.Lock()  # their checks may have global state


class Requirements(NamedTuple):
    live: dict[str, pl.DataFrame]  # the trades by type, each with the day that it ENDS
    curves: set[str]
    unknown_default_risk: set[str]  # desks whose products read credit and declare no exposure


class Needs(NamedTuple):
    """What the job's rules and measures ask of trades, beyond a price."""

    every_vega: bool = True
    joint_defaults: bool = True
    indices: Sequence[str] = ()  # the curves that are looked through
    # For each of those whose price has no currency, its constituents' currencies.
    unstated_currencies: Mapping[str, Sequence[str]] = {}


class Checks(NamedTuple):
    """What one product's trades are checked against, and where the findings go."""

    table: Table
    market: Market
    confirmed: Collection[str]
    needs: Needs
    findings: Findings


def check_requirements(
    book: Book,
    products: Mapping[str, Product],
    market: Market,
    findings: Findings,
    confirmed: Collection[str] = (),
    needs: Needs = Needs(),  # noqa: B008 (a tuple)
) -> Requirements:
    left = exercised(book, products, market, findings)

    def of_type(type: str) -> tuple[Requirements, Findings]:
        product, found = products[type], Findings()
        try:
            with nullcontext() if product is PRODUCTS.get(type) else _ONE_PLUGIN_AT_A_TIME:
                booked = _with_ends(book.by_type.get(type), product, market)
                checks = Checks(book.table, market, confirmed, needs, found)
                if booked is not None:
                    _refuse_doubtful_ends(booked, checks)
                live = _live(booked, left.get(type), product, market)
                return _requirements_of(live, product, checks), found
        except Exception as error:  # whatever a plug-in's own code raises
            message = f"the checks of {type} failed: {error!r}"
            found.errors.append(Problem(book.table.file, message, column="type"))
            return Requirements({}, set(), set()), found

    required = Requirements({}, set(), set())
    for own, found in map(of_type, sorted(left | book.by_type)):
        findings.add(found)
        required.live.update(own.live)
        required.curves.update(own.curves)
        required.unknown_default_risk.update(own.unknown_default_risk)
    _note_debt_without_issuers(book.table, required.live, products, findings)
    return required


def _with_ends(
    trades: pl.DataFrame | None, product: Product, market: Market
) -> pl.DataFrame | None:
    if trades is None:
        return None
    return trades.with_columns(pl.Series(ENDS, days(product.ends(trades, market))))


def _refuse_doubtful_ends(trades: pl.DataFrame, checks: Checks) -> None:
    """Refuse trades that would be dropped as ended, for a date that is likely no real one, or
    though their price says that they are in default."""
    table, market, confirmed, _, findings = checks
    ended = unconfirmed(trades.filter(pl.col(ENDS) <= market.today), "maturity", confirmed)
    if len(long_ago := ended.filter(pl.col(ENDS) < market.today - LONG_AGO.days)):
        remedy = how_to_confirm_trades(long_ago, "maturity")
        refuse_trades(findings, table.file, "maturity", long_ago, IS_LONG_AGO, remedy)
    if "clean_price" in ended:
        unpaid = ended.filter(pl.col("clean_price").is_between(0, REPAID_PRICE, closed="none"))
        message = "has passed, but clean_price says that the debt was not repaid"
        remedy = "give the day on which recovery is expected, or take the trade out"
        refuse_trades(findings, table.file, "maturity", unpaid, message, remedy)


def _live(
    booked: pl.DataFrame | None, left: pl.DataFrame | None, product: Product, market: Market
) -> pl.DataFrame:
    """The trades that have not ended, and those `left` by an exercise today."""
    parts = [] if booked is None else [booked.filter(pl.col(ENDS) > market.today)]
    if left is not None:  # what is delivered today is held from now on
        ends = days(product.ends(left, market))
        held = np.where(ends > market.today, ends, np.int32(day_number(LATEST)))
        parts.append(left.with_columns(pl.Series(ENDS, held)))
    live = pl.concat(parts, how="diagonal")
    if product.booking.is_banking and product.claim:  # there, a borrower is credit risk
        return live.with_columns(pl.when(~is_banking(live, product)).then("underlying"))
    return live


def _note_debt_without_issuers(
    table: Table,
    live: Mapping[str, pl.DataFrame],
    products: Mapping[str, Product],
    findings: Findings,
) -> None:
    unnamed: dict[str, list[pl.DataFrame]] = defaultdict(list)
    for type, trades in live.items():
        if column := products[type].issuer_column:
            is_unnamed = lacks_issuer(trades, products[type]) & ~is_banking(trades, products[type])
            unnamed[column].append(
                trades.select(pl.col(ROW, "trade_id", "desk").filter(is_unnamed))
            )
    for column, parts in unnamed.items():
        if len(rows := pl.concat(parts).sort(ROW)):
            cause = "debt without an issuer has no spread, default or specific risk"
            first = Problem(table.file, f"is empty, and {cause}", rows[ROW][0], column)
            remedy = f"name the issuer in {column}, which for a sovereign needs no spread history"
            warning = OfTrades.of(first, f"{cause} ({column})", rows["trade_id"], remedy)
            findings.omit(warning, cause, rows["desk"].unique())


def _requirements_of(live: pl.DataFrame, product: Product, checks: Checks) -> Requirements:
    if live.is_empty():
        return Requirements({}, set(), set())
    parts = live.iter_slices(TRADES_AT_ONCE)
    curves = {curve for trades in parts for curve in _check(trades, product, checks)}
    is_declared = product.claim or product.at_default
    is_unknown = not is_declared and any(curve.startswith("CS/") for curve in curves)
    return Requirements(
        {product.type: live}, curves, set(live["desk"].unique() if is_unknown else ())
    )


def _check(trades: pl.DataFrame, product: Product, checks: Checks) -> set[str]:
    table, market, _, needs, findings = checks
    curves: set[str] = set()
    resolved = with_reads(product, trades, market).with_row_index("trade")
    for read in all_reads(product, trades, market):
        names = resolved[read.role].drop_nulls().unique().cast(pl.String)
        routes = (market.routes[currency] for currency in names)
        curves.update([pair for route in routes for pair in route] if read.is_currency else names)
        if not read.optional and resolved[read.role].has_nulls():
            # Most are trades that name no such curve.
            is_lacking = read.curve.is_not_null() & resolved[read.role].is_null()
            if len(lacking := trades.filter(is_lacking)):
                findings.errors += _missing_curves(table, lacking, read, market)
    faults = chain(
        product.faults(resolved, market), _unstated_currencies(trades, product, curves, checks)
    )
    for column, where, message in faults:
        text = pl.lit(message) if isinstance(message, str) else message
        findings.errors += table.flag(
            resolved, column, where, pl.format("trade {}: {}", "trade_id", text)
        )
    for doubt in product.doubts(resolved, market):
        if not isinstance(doubt, LacksVolatility):
            _note_doubt(resolved, doubt, checks)
        elif needs.every_vega:
            _note_omission(resolved, doubt, product, checks)
    if needs.joint_defaults and not isinstance(product, BuiltIn):  # whose baskets all fit
        _note_omission(resolved, _too_many_shares(resolved, product, checks), product, checks)
    return curves


def _unstated_currencies(
    trades: pl.DataFrame, product: Product, curves: set[str], checks: Checks
) -> Iterator[Fault]:
    """Find the trades whose currency risk depends on what currency an index is priced in."""
    for index in sorted(curves & checks.needs.unstated_currencies.keys()):
        currencies = checks.needs.unstated_currencies[index]
        is_foreign = pl.any_horizontal(
            pl.col("currency").cast(pl.String) != code for code in currencies
        )
        message = (
            f"{index} holds shares in {listed(currencies)}, so it needs the currency of its own"
            " price in the table of factors"
        )
        yield Fault(
            "currency", reads_any(product, trades, checks.market, [index]) & is_foreign, message
        )


def _note_doubt(trades: pl.DataFrame, doubt: Fault, checks: Checks) -> None:
    column, message, file = doubt.column, str(doubt.message), checks.table.file
    if not len(rows := unconfirmed(trades.filter(doubt.where), column, checks.confirmed)):
        return
    if isinstance(doubt, LikelySlip):
        remedy = how_to_confirm_trades(rows, column)
        refuse_trades(checks.findings, file, column, rows, message, remedy)
    else:
        first = Problem(file, message, rows[ROW][0], column)
        checks.findings.warnings.append(OfTrades.of(first, message, rows["trade_id"]))


def _note_omission(trades: pl.DataFrame, doubt: Fault, product: Product, checks: Checks) -> None:
    """Mark the capital of the desks that hold such trades in the trading book incomplete."""
    if len(rows := trades.filter(doubt.where, ~is_banking(trades, product))):
        cause = str(doubt.message)
        first = Problem(checks.table.file, cause, rows[ROW][0], doubt.column)
        checks.findings.omit(OfTrades.of(first, cause, rows["trade_id"]), cause, rows["desk"])


def _too_many_shares(trades: pl.DataFrame, product: Product, checks: Checks) -> Fault:
    """Find the trades on more shares and indices than the default model can revalue jointly."""
    market, indices = checks.market, checks.needs.indices
    roles = [read.role for read in all_reads(product, trades, market) if not read.is_currency]
    curves = pl.Series([*market.curves, ""])  # the last is for a null name
    is_price, is_index = curves.str.starts_with("EQ/").to_numpy(), curves.is_in(indices).to_numpy()
    read = np.array([market.curve_ids(trades[role]) for role in roles], int).reshape(
        -1, len(trades)
    )
    counts = ((is_price & kind)[read].sum(axis=0) for kind in (~is_index, is_index))
    message = (
        "the default model adds up the single jumps of a trade on too many shares or indices,"
        " which needs approval (MAR33.32)"
    )
    return Fault("type", pl.Series(smallest_grid(*counts) > LARGEST_GRID), message)


def _missing_curves(
    table: Table, trades: pl.DataFrame, read: Read, market: Market
) -> list[Problem]:
    lacking = trades.with_columns(wanted=read.curve.cast(pl.String))
    if read.is_currency:
        need = pl.format("FX factors that link {} to {}", "wanted", pl.lit(market.currency))
        message = pl.format("trade {} needs {}, and the history has none", "trade_id", need)
    else:
        names = lacking["wanted"].unique(maintain_order=True).head(MOST_HINTS)
        hint = hints({name: _similar_curve(name, market) for name in names}, "wanted")
        message = pl.format(
            "trade {} needs {}, which is not in the history{}", "trade_id", "wanted", hint
        )
    return table.flag(lacking, read.column, pl.lit(True), message)


def _similar_curve(curve: str, market: Market) -> str:
    kind, _, name = curve.partition("/")
    others = (other.partition("/") for other in market.curves)
    return did_you_mean(name, (other for prefix, _, other in others if prefix == kind))
