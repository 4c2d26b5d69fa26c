"""Labels that contradict a trade's own terms, or say that it no longer exists."""

import re
from collections.abc import Collection

import polars as pl

from riskgrid.book.terms.labels import CELL, Export
from riskgrid.currencies import CURRENCY, MAJOR_OF
from riskgrid.tables.headers import squashed
from riskgrid.tables.term_words import MULTIPLIER
from riskgrid.tables.words import as_choices

COLUMNS_COMPARED = {"maturity", "currency", "underlying", "call_put", "index"}
STATUS = re.compile(r"(trade|deal|position|lifecycle)?(status|state)(code)?|lifecycle")
ENDED = (
    "cancell?ed|canc|terminated|deleted|void(ed)?|unwound|rejected|matured|expired|exercised"
    "|closed|dead|inactive|cxld?|compressed|novated.?out|terminated.?early|early.?terminated"
)
ENDED_FLAG = re.compile(rf"(is)?({ENDED})(flag|ind)?")
LIVE_FLAG = re.compile(r"(is)?(active|live)(flag|ind)?")
END_DATE = re.compile(r"(early)?(termination|cancel|cancell?ation|unwind|closeout)(date|dt)")
NOTIONAL_CURRENCY = re.compile(r"(notional|nominal|dealt|quantity|face|principal)(currency|ccy)")
TRADE_CURRENCY = re.compile(r"ccy|(trade|deal)(currency|ccy)")
OPTION_CURRENCY = re.compile(r"(call|put)(currency|ccy)")
CALL_OR_PUT = re.compile(
    r"(put(or)?call|call(or)?put|cap(or)?floor|cp|pc|optiontype)(flag|ind|indicator)?"
)
FLOATING_INDEX = re.compile(r"(float(ing)?(rate|leg)?|rate|reference)index(name)?|referencerate")
UNIT = re.compile(r"units?|uom|unitofmeasure|(quantity|qty|notional|position)(type|units?|uom)")
SCALE = re.compile(r"(quantity|qty|notional|amount)?scal(e|ing)(factor)?")
MULTIPLES = "(lot|contract)s?|k|kbbl|m|mm|mn|mio|bn|(thousand|million|billion)s?|'?000s?"
NOT_LIVE = "says that the trade has ended, but it would be priced"


def refuse_contradictions(export: Export, name: str, curves: Collection[str]) -> None:
    """Refuse the trades of which this label says something other than their terms do."""
    key = squashed(name)
    if STATUS.fullmatch(key):
        ended = _live_trades(export, name).filter(_is_one_of(ENDED))
        export.refuse(name, ended, NOT_LIVE, "take it out")
    elif ENDED_FLAG.fullmatch(key) or LIVE_FLAG.fullmatch(key):
        trades = _live_trades(export, name)
        answer = "no" if LIVE_FLAG.fullmatch(key) else "yes"
        ended = trades.filter(as_choices(trades["cell"], ("yes", "no")) == answer)
        export.refuse(name, ended, NOT_LIVE, "take it out")
    elif END_DATE.fullmatch(key):
        ended = _live_trades(export, name).filter(export.is_past(name))
        export.refuse(name, ended, NOT_LIVE, "take it out")
    elif (is_of_notional := NOTIONAL_CURRENCY.fullmatch(key)) or TRADE_CURRENCY.fullmatch(key):
        _refuse_other_currencies(export, name, bool(is_of_notional))
    elif bought_or_sold := OPTION_CURRENCY.fullmatch(key):
        trades = export.trades(name, "call_put", "underlying")
        is_first = CELL.str.to_uppercase() == pl.col("underlying").cast(pl.String).str.head(3)
        is_second = CELL.str.to_uppercase() == pl.col("underlying").cast(pl.String).str.slice(3)
        is_alike = pl.col("call_put").cast(pl.String) == bought_or_sold[1]
        contrary = trades.filter(pl.when(is_alike).then(is_second).when(~is_alike).then(is_first))
        export.refuse(name, contrary, "contradicts call_put, which is of the pair's first currency")
    elif CALL_OR_PUT.fullmatch(key):
        trades = export.trades(name, "call_put")
        stated = as_choices(trades["cell"], ("call", "put", "cap", "floor"))
        stated = stated.replace(("cap", "floor"), ("call", "put"))
        contrary = trades.filter(pl.col("call_put").cast(pl.String) != stated)
        export.refuse(name, contrary, "contradicts call_put", "mend one of them")
    elif FLOATING_INDEX.fullmatch(key):
        _refuse_other_indices(export, name, curves)
    elif UNIT.fullmatch(key) or SCALE.fullmatch(key):
        _refuse_other_units(export, name)


def _is_one_of(words: str) -> pl.Expr:
    return CELL.str.contains(f"(?i)^({words})$")


def _live_trades(export: Export, name: str) -> pl.DataFrame:
    has_matured = pl.col("maturity").cast(pl.Date) <= export.as_of
    trades = export.trades(name, "maturity")
    return trades.filter(~has_matured.fill_null(False), pl.col("quantity") != 0)


def _refuse_other_currencies(export: Export, name: str, is_of_notional: bool) -> None:
    """The quantity of a trade on a currency pair is in the pair's first currency."""
    stated = CELL.str.to_uppercase().replace(MAJOR_OF)
    currency, pair = pl.col("currency").replace(MAJOR_OF), pl.col("underlying").cast(pl.String)
    is_pair = pair.str.contains(f"^{CURRENCY}{CURRENCY}$") & (
        pair.str.starts_with(currency) | pair.str.ends_with(currency)
    )
    on_a_pair = stated == pair.str.head(3) if is_of_notional else pair.str.contains(stated)
    agrees = pl.when(is_pair).then(on_a_pair).otherwise(stated == currency)
    trades = export.trades(name, "currency", "underlying")
    contrary = trades.filter(stated.str.contains(f"^{CURRENCY}$")).filter(~agrees)
    export.refuse(name, contrary, "is not the currency that quantity is taken in", "convert it")


def _refuse_other_indices(export: Export, name: str, curves: Collection[str]) -> None:
    """An empty `index` projects on the currency's own curve."""
    indices = [curve[3:] for curve in curves if curve.startswith("IR/")]
    trades = export.trades(name, "currency", "index")
    named = trades.filter(CELL.is_in(indices), CELL.ne(pl.col("currency")))
    what = "names a curve of the history, and is not applied"
    export.refuse(name, named.filter(pl.col("index").is_null()), what, "map it to index")


def _refuse_other_units(export: Export, name: str) -> None:
    if any(MULTIPLIER.fullmatch(squashed(label)) for label in export.table.columns):
        return  # that column is applied, or refused
    is_other = _is_one_of(MULTIPLES)
    if SCALE.fullmatch(squashed(name)):
        is_other |= _is_one_of(r"1([, ]?000)+([.,]0+)?")
    what = "says that quantity is in contracts or multiples, where units are needed"
    export.refuse(name, export.trades(name).filter(is_other), what, "give a multiplier")
