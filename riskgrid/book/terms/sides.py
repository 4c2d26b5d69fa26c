"""A column that says whether a trade is bought or sold."""

import re

import polars as pl

from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.terms.labels import CELL, Export
from riskgrid.columns import ROW
from riskgrid.tables.headers import squashed
from riskgrid.tables.term_words import BUY, LONG, PAY, RECEIVE, SELL, SHORT, side_of
from riskgrid.tables.words import as_choices

# The sign of `quantity` for each side.
HELD = {BUY: 1, LONG: 1, SELL: -1, SHORT: -1}
RECEIVING, PAYING = {RECEIVE: 1, PAY: -1}, {RECEIVE: -1, PAY: 1}
LEGS = {
    type: RECEIVING if product.ticket.fixed_leg == "received" else PAYING
    for type, product in PRODUCTS.items()
    if product.ticket.fixed_leg
}
ON_A_SWAP = [type for type, product in PRODUCTS.items() if "tenor" in product.column_names]
FLAGS = {  # what yes and no mean
    **{yes: (yes, no) for yes, no in ((BUY, SELL), (SELL, BUY), (LONG, SHORT), (SHORT, LONG))},
    **dict.fromkeys(("payer", "payfixed"), (PAY, RECEIVE)),
    "receivefixed": (RECEIVE, PAY),
    "bought": (BUY, SELL),
    "sold": (SELL, BUY),
}
NUMBERS = {"1": 1, "+1": 1, "-1": -1, "+": 1, "-": -1}
QUANTITY, SIGN = pl.col("quantity"), pl.col("sign")


def _is_certain(type: str, side: str | None) -> bool:
    """Houses differ on which leg the buyer of a swap pays, and on who is long of a CDS."""
    return type in PRODUCTS and side not in PRODUCTS[type].ticket.unclear_sides


def _sign(type: str, cell: str, is_named: bool) -> int | None:
    if is_named and cell in NUMBERS:
        return NUMBERS[cell]
    return (HELD | LEGS.get(type, {})).get(side_of(cell) or "")


def _in_words(trades: pl.DataFrame, header: str) -> pl.DataFrame:
    """From a column of yes and no, such as is_buy."""
    if not (sides := FLAGS.get(re.sub("^is|(flag|ind|indicator)$", "", squashed(header)))):
        return trades
    answers = as_choices(trades["cell"], ("yes", "no")).replace(("yes", "no"), sides)
    return trades.with_columns(cell=answers.fill_null(trades["cell"]))


def _with_signs(trades: pl.DataFrame, is_named: bool) -> pl.DataFrame:
    """Payer or receiver is a swaption's kind, like `call_put`, and says nothing of its sign."""
    pairs = trades["type", "cell"].drop_nulls().unique().rows()
    meanings = pl.DataFrame(
        [
            (
                t,
                cell,
                side_of(cell),
                _sign(t, cell, is_named),
                cell in NUMBERS or _is_certain(t, side_of(cell)),
            )
            for t, cell in pairs
        ],
        {
            "type": pl.String,
            "cell": pl.String,
            "side": pl.String,
            "sign": pl.Int8,
            "is_certain": pl.Boolean,
        },
        orient="row",
    )
    trades = trades.join(meanings, on=["type", "cell"], how="left", maintain_order="left")
    kind = pl.when(call_put="call").then(pl.lit(PAY)).otherwise(pl.lit(RECEIVE))
    return trades.filter(~(pl.col("type").is_in(ON_A_SWAP) & pl.col("side").eq_missing(kind)))


def _spoken_of(trades: pl.DataFrame) -> pl.DataFrame:
    """Types without any side need none if they have signs, or if the column is about legs."""
    has_side = CELL.is_not_null().any().over("type")
    is_of_legs = trades["side"].drop_nulls().is_in([*RECEIVING]).all() and trades["side"].count()
    if trades.filter(~has_side)["quantity"].lt(0).any():
        return trades.filter(has_side)
    return trades.filter(has_side | pl.col("type").is_in([*LEGS])) if is_of_legs else trades


def rows_to_negate(export: Export, name: str, is_named: bool) -> pl.Series:
    """`is_named`: the column's name says that it holds sides, and not only its values."""
    header = export.table.readings[0].settings.columns.get(name, name)
    trades = _in_words(export.trades(name, "call_put"), header)
    trades = _spoken_of(_with_signs(trades, is_named))
    unsigned = trades.filter(SIGN < 0, QUANTITY > 0)
    unknown = trades.filter(CELL.is_not_null(), SIGN.is_null())
    remedy = f'map it with columns = {{ side = "{name}" }}'
    if export.is_mapped(name) and name == "side":
        _check_mapped(export, trades)
        return unsigned[ROW]
    if len(unknown):
        remedy = f"write buy or sell for '{unknown['cell'][0]}'"
    if not is_named or trades["quantity"].lt(0).any() or not unsigned["is_certain"].any():
        contrary = pl.concat([trades.filter(SIGN * QUANTITY < 0), unknown]).sort(ROW)
        export.refuse(
            name, contrary, "looks like a side that quantity's sign does not follow", remedy
        )
        return trades[ROW].clear()
    # No quantity is negative, and some trades are surely sold: so this column holds their signs.
    if len(unsure := trades.filter(~pl.col("is_certain").fill_null(False) | SIGN.is_null())):
        what = "gives quantity its sign, positive for buy or long; but is unclear for some trades"
        export.refuse(name, unsure, what, remedy)
    else:
        export.note(
            name, unsigned, f"makes {len(unsigned):,} quantities negative; to confirm, {remedy}"
        )
    return unsigned[ROW]


def _check_mapped(export: Export, trades: pl.DataFrame) -> None:
    is_unsigned = not trades["quantity"].lt(0).any() and trades["sign"].lt(0).any()
    for where, message in (
        (CELL.is_null() & is_unsigned, pl.lit("is empty, and quantity has no sign")),
        (
            CELL.is_not_null() & SIGN.is_null(),
            pl.format("'{}' is not a side of {}, such as buy or sell", CELL, "type"),
        ),
        ((SIGN > 0) & (QUANTITY < 0), pl.format("'{}' contradicts a negative quantity", CELL)),
    ):
        export.findings.errors += export.table.flag(trades, "side", where, message)
