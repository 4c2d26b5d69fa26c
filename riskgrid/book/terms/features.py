"""Labels that look like a feature of the contract, which its price would then lack."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import polars as pl

from riskgrid.book.products.product import Product
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.book.terms.labels import CELL, Export
from riskgrid.book.trades import rare_columns
from riskgrid.errors import nearest
from riskgrid.tables.headers import squashed


class Feature(NamedTuple):
    what: str
    names: str  # a pattern for a word of the column's name, or for several run together
    marked_by: str  # a product that has this column may have the feature
    plain: tuple[str, ...] = ("0",)  # values that change nothing, beside NOTHING
    remedy: str = ""
    given_by: str = "#none"  # a column that, where it has a value, stands for the feature
    is_a_number: bool = False  # so that a word under its name is about something else
    ends_on_its_date: bool = False


NOTHING = (
    *("no", "n", "false", "f", "none", "bullet", "vanilla", "plain", "standard", "at maturity"),
    *("non-callable", "noncallable", "non callable", "not callable"),
)
NO_DATE = r"^(9999|1899|1900)[-/.]\d\d?[-/.]|\d[-/.](9999|1899|1900)$"
FEATURES = (
    # On a fixed coupon, these are the market's and no term.
    Feature(
        "a spread over the index",
        r"(credit|issue|par)spread",
        "margin",
        remedy="map it to margin, as a decimal",
        given_by="margin",
        is_a_number=True,
    ),
    Feature(
        "a spread over the index",
        r"(float(ing)?|quoted|coupon|reset)?(spread|sprd|margin)s?(bps?)?",
        "frequency",
        remedy="map it to margin, as a decimal",
        given_by="margin",
        is_a_number=True,
    ),
    Feature(
        "a right to end early",
        r"(is|first|next)?(call|callable|put|putt?able)(dates?|price|schedule)?|cancell?able|break(date|clause)|makewhole|extendible|(optional|early)redemption",
        "frequency",
        remedy="give the type callable_bond or callable_swap, with first_call",
    ),
    Feature(
        "a floor",
        r"(is|has|rate|coupon)?(floor|floored|collar)(rate|strike|level)?",
        "frequency",
        (),
        "map it to coupon_floor",
        "strike",
    ),
    Feature(
        "a cap",
        r"(is|has|rate|coupon)?(cap|capped)(rate|strike|level)?",
        "frequency",
        remedy="map it to coupon_cap",
        given_by="strike",
    ),
    Feature(
        "a rank", r"(is)?subordinated", "frequency", remedy="give seniority", given_by="seniority"
    ),
    Feature("a conversion right", r"convertible|conversion(ratio|price)", "frequency"),
    Feature(
        "an index ratio or a gearing",
        r"indexratio|(inflation|index)linked|linker|basecpi|(pool|current|sink)factor|gearing|leverage",
        "frequency",
        ("1",),
        "map it to gearing, or give the type inflation_bond",
    ),
    Feature(
        "a changing notional or coupon",
        r"amorti[sz]\w+|sinking|sinkable|step(up|down)|(notional|coupon)schedule",
        "frequency",
        remedy="give amortisation or rate_steps",
        given_by="amortisation",
    ),
    Feature(
        "a rule for coupons",
        r"(first|last(regular)?|penultimate)coupon(date)?|stub|exdiv(idend)?(days)?|lookback|lockout|observationshift|arrears",
        "frequency",
        remedy="map it to the column for that rule",
        ends_on_its_date=True,
    ),
    Feature("a price to match", r"cleanprice", "frequency", (), "map it to clean_price"),
    Feature(
        "a barrier",
        r"barrier|knock(in|out)?|k[io](level|price|barrier)",
        "call_put",
        remedy="give the type barrier_option",
        given_by="barrier",
    ),
    Feature(
        "a recovery rate",
        r"recovery(rate|pct)",
        "recovery",
        ("0.4", "0.40", "0,4", "0,40", "40"),
        "map it to recovery",
        "recovery",
    ),
    Feature("a tranche", r"(at|de)tachment", "recovery", ("0", "1", "100")),
    Feature("an average or a quanto", r"averaging|asian|quanto", "maturity"),
)
COLUMNS_READ = {
    "call_put",
    "margin",
    "cash_settled",
    "seniority",
    *(own.given_by for own in FEATURES),
}
# With one of these words, the name is about something else.
OTHER_WORDS = {
    *("market", "mkt", "size", "initial", "variation", "account", "agreement", "trading"),
    *("z", "oas", "asw", "bid", "ask", "sales", "profit", "delta", "dv01", "duration", "yield"),
    "cost",
}
STYLE = re.compile(
    r".*(exercise|style).*|amer(ican)?euro(pean)?|euro(pean)?amer(ican)?|is(american|bermudan)"
)
STYLES = {"european": "european", "american": "american", "bermudan": "bermudan", "asian": "asian"}
STYLE_OF = {type: product.ticket.style for type, product in PRODUCTS.items()}
FIXED_RATE_BONDS = [
    type
    for type, product in PRODUCTS.items()
    if product.booking[:2] == ("cash", "credit") and "index" not in product.column_names
]
SHORT_STYLES = {
    "e": "european",
    "eu": "european",
    "eur": "european",
    "euro": "european",
    "a": "american",
    "am": "american",
    "amer": "american",
}
# By their values, in a column of any name.
KINDS_OF_DEBT = re.compile(
    r"callable|putt?able|convertible|cancell?able|capped|floored|stepup|sinkable|(inflation|index)linked"
)
EXOTIC_PAYOFFS = re.compile(
    r"(digital|binary|barrier|lookback|knock(in|out)|(up|down)(and)?(in|out)|(one|no)touch"
    r"|straddle|strangle|collar|riskreversal)"
    r"(call|put)?(option)?"
)
FLOATING = re.compile(r"float(ing|er)?(rate)?|frn|variable")
JUNIOR = re.compile(r"(jr|junior)?subordinated|at1$|additionaltier1")
OVER_AN_INDEX = r"(?i)[a-z] ?[-+] ?\d+([.,]\d+)? ?(bps?|%)$"  # SOFR+85bp
EXOTIC_TERMS = ("barrier", "lower_barrier", "payout")
MOST_KINDS = 50
TYPE = pl.col("type")


def refuse_unpriced_features(export: Export, name: str, products: Mapping[str, Product]) -> None:
    distinct = export.sample(name, MOST_KINDS)
    words = {squashed(cell) for cell in distinct} if len(distinct) <= MOST_KINDS else set()
    options, debt = (_having(column, products) for column in ("call_put", "frequency"))
    if words and words <= {"call", "put", "c", "p", "cap", "floor"}:  # an option has `call_put`
        rows = export.trades(name).filter(
            CELL.str.len_chars() > 1,
            TYPE.is_in(debt),
            ~TYPE.is_in([*options, *_having("first_call", products)]),
        )
        export.refuse(name, rows, "names a feature that the trade's price lacks")
    elif STYLE.fullmatch(squashed(name)) or (words and words <= STYLES.keys()):
        _refuse_other_styles(export, name, options)
    elif feature := _feature_named(name):
        _refuse_feature(export, name, feature, _having(feature.marked_by, products))
    elif meant := nearest(name, sorted(rare_columns(products)), cutoff=0.85):
        rows = export.trades(name).filter(CELL.is_not_null(), TYPE.is_in(_having(meant, products)))
        export.refuse(name, rows, f"looks like {meant}, and is not applied", "rename it")
    elif kinds := [cell for cell in distinct if words and KINDS_OF_DEBT.match(squashed(cell))]:
        rows = export.trades(name).filter(CELL.is_in(kinds), TYPE.is_in(debt))
        export.refuse(name, rows, "names a feature that the trade's price lacks")
    elif kinds := [cell for cell in distinct if words and JUNIOR.match(squashed(cell))]:
        rows = export.trades(name, "seniority").filter(
            CELL.is_in(kinds), pl.col("seniority").is_null(), TYPE.is_in(debt)
        )
        export.refuse(name, rows, "looks like a rank, and is not applied", "give seniority")
    elif kinds := [cell for cell in distinct if words and FLOATING.fullmatch(squashed(cell))]:
        rows = export.trades(name).filter(CELL.is_in(kinds), TYPE.is_in(FIXED_RATE_BONDS))
        what = "looks like a floating coupon, which a bond does not have"
        export.refuse(name, rows, what, "give the type floating_note")
    elif kinds := [cell for cell in distinct if words and EXOTIC_PAYOFFS.fullmatch(squashed(cell))]:
        exotic = [type for column in EXOTIC_TERMS for type in _having(column, products)]
        built_in = _having("call_put", PRODUCTS)
        if "strategy" in name:  # it names what several trades make together
            return
        rows = export.trades(name).filter(
            CELL.is_in(kinds), TYPE.is_in(built_in), ~TYPE.is_in(exotic)
        )
        export.refuse(name, rows, "names a payoff that the trade's type lacks", "change the type")
    elif distinct.str.contains(OVER_AN_INDEX).any():
        rows = export.trades(name, "margin").filter(
            CELL.str.contains(OVER_AN_INDEX),
            pl.col("margin").is_null(),
            TYPE.is_in(_having("margin", products)),
        )
        export.refuse(
            name, rows, "looks like a spread over the index, and is not applied", "give margin"
        )
    elif "settle" in name and "cash" in words:
        rows = export.trades(name, "cash_settled").filter(
            CELL.str.to_lowercase() == "cash",
            pl.col("cash_settled").is_null(),
            TYPE.is_in(_having("cash_annuity", PRODUCTS)),
        )
        export.refuse(
            name, rows, "looks like cash settlement, and is not applied", "give cash_settled"
        )


def _having(column: str, products: Mapping[str, Product]) -> list[str]:
    return [type for type, product in products.items() if column in product.column_names]


def _feature_named(name: str) -> Feature | None:
    words = [word for word in re.split(r"[\W_]+", name.lower()) if word]
    if OTHER_WORDS & {*words}:
        return None
    runs = ["".join(words[first:last]) for last in range(len(words) + 1) for first in range(last)]
    return next((own for own in FEATURES if any(map(re.compile(own.names).fullmatch, runs))), None)


def _refuse_feature(export: Export, name: str, feature: Feature, types: Collection[str]) -> None:
    trades = export.trades(name, feature.given_by)
    value = CELL.str.to_lowercase().str.replace(r"[.,]0*%?$|%$", "")
    if feature.is_a_number:
        trades = trades.filter(CELL.str.contains(r"\d"))
    if feature.ends_on_its_date:
        trades = trades.filter(~export.is_past(name))
    rows = trades.filter(
        TYPE.is_in(types),
        ~value.is_in([*NOTHING, *feature.plain]),
        ~CELL.str.contains(NO_DATE),
        pl.col(feature.given_by).is_null(),
    )
    export.refuse(name, rows, f"looks like {feature.what}, and is not applied", feature.remedy)


def _refuse_other_styles(export: Export, name: str, options: Collection[str]) -> None:
    trades = export.trades(name).drop_nulls("cell")
    if not (STYLE.fullmatch(squashed(name)) or trades["type"].is_in(options).all()):
        return  # a region
    known = STYLES | SHORT_STYLES
    spelt = {cell: known.get(squashed(cell)) for cell in trades["cell"].unique()}
    style = CELL.replace_strict(spelt, default=None, return_dtype=pl.String)
    priced = TYPE.replace_strict(STYLE_OF, default="european", return_dtype=pl.String)
    # Under a name such as exercise_date or investment_style, only a style's own word counts.
    is_exact = bool(
        re.fullmatch(
            r"(option)?exercise(style|type|dates|schedule)?|optionstyle|is\w+", squashed(name)
        )
    )
    is_other = (style != priced).fill_null(
        is_exact & ~CELL.str.to_lowercase().is_in([*NOTHING, "0"])
    )
    what = "looks like an exercise style other than that of the trade's type"
    export.refuse(name, trades.filter(TYPE.is_in(options), is_other), what, "change the type")
