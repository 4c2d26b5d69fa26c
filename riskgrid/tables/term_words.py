"""How files name a side, a multiplier and a legal entity. All are `headers.squashed`."""

import re

import polars as pl

from riskgrid.tables.headers import squashed

SIDE = re.compile(
    r"(trade|deal|position|our|fixed|fixedleg|protection)?"
    r"(side|direction|dir|sign|way|bs|ls|buy(or)?sell|bought(or)?sold|long(or)?short"
    r"|pay(er)?(or)?rec(eiver?)?|rec(eive)?pay|is(buy|sell|long|short|payer))"
    r"(ind|indicator|flag|code|fixed|protection)?|payfixed|receivefixed|drcr|sens|kaufverkauf|kv|売買(区分)?"
    r"|(buy|sell|long|short)(flag|ind|indicator)|(is)?(bought|sold)|compraventa"
)
MULTIPLIER = re.compile(
    r".*multiplier|mult|(opt|option|fut|futures?)?(contract|cont|lot)(size|sz|units?|mult)|pointvalue|futvalpt"
    r"|(units|shares)per(contract|lot)|乗数|取引単位"
)
ENTITY = re.compile(r"(legal|booking|our)(legal)?entity(name|id|code)?")
BUY, SELL, LONG, SHORT, RECEIVE, PAY = "buy", "sell", "long", "short", "receive", "pay"
SPELLINGS = {
    BUY: "b buy buyer bought bot purchase buyprotection protectionbuyer kauf achat 買 買い"
    " by buyi compra buytoopen buytoclose",
    SELL: "s sell seller sold sld sale sellshort shortsell sellprotection"
    " protectionseller verkauf vente 売 売り sl venta selltoopen selltoclose written",
    LONG: "l long held",
    SHORT: "short",
    RECEIVE: "r rec rcv receive receiver recfixed receivefixed receiverfixed fixedreceiver"
    " payfloat payfloating",
    PAY: "p pay payer payfixed payerfixed fixedpayer recfloat receivefloat receivefloating",
}
MEANINGS = {word: side for side, words in SPELLINGS.items() for word in words.split()}
MOST_SPELLINGS = 30  # in a column of sides


def side_of(cell: str) -> str | None:
    return MEANINGS.get(squashed(cell))


def are_sides(distinct: pl.Series) -> bool:
    """By the values alone. A single letter counts only beside its opposite."""
    if not 0 < len(distinct) <= MOST_SPELLINGS:
        return False
    if {*distinct} == {"+", "-"}:
        return True
    words = {squashed(cell) for cell in distinct} - {"", "na"}
    is_pair = words in ({"b", "s"}, {"l", "s"}, {"p", "r"})
    is_pair |= words == {"by", "sl"}
    has_a_word = any(len(word) > 1 for word in words - {"by", "sl"})  # these are countries too
    return words <= MEANINGS.keys() and (is_pair or has_a_word)
