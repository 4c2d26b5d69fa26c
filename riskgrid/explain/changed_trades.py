"""Which trades are new, ended or amended between two stored books.

A trade may lie in any piece of either, so each piece deals its trades out by their ids, and each
hand is compared on its own.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from riskgrid.explain.venue import Venue
from riskgrid.job.stored_book import PieceHandle, StoredBook
from riskgrid.store.exchange import Exchange

BEFORE, AFTER = pl.col("digest"), pl.col("digest_right")
CHANGES = {"new": BEFORE.is_null(), "ended": AFTER.is_null(), "amended": BEFORE != AFTER}
MOST_HANDS = 16
Dealt = Mapping[int, pl.DataFrame]


def changed_trades(first: StoredBook, last: StoredBook, venue: Venue) -> dict[str, pl.Series]:
    """Their ids, by each of CHANGES. A change of label alone amends nothing."""
    grid, hands = venue.grid, min(len(last.pieces), MOST_HANDS)
    dealt = [
        [grid.submit(_deal_digests, own, hands, grid.exchange) for own in venue.pieces(book)]
        for book in (first, last)
    ]
    found = grid.results([grid.submit(_compare_digests, hand, *dealt) for hand in range(hands)])
    return {name: pl.concat(own[name] for own in found) for name in CHANGES}


def _deal_digests(piece: PieceHandle, hands: int, exchange: Exchange) -> Dealt:
    digests = piece.get().digests()
    hand_of = digests["trade_id"].hash() % hands
    return exchange.put_each({hand: digests.filter(hand_of == hand) for hand in range(hands)})


def _compare_digests(
    hand: int, first: Sequence[Dealt], last: Sequence[Dealt]
) -> dict[str, pl.Series]:
    before, after = (pl.concat(own[hand] for own in side) for side in (first, last))
    both = before.join(after, on="trade_id", how="full", coalesce=True)
    return {name: both.filter(where)["trade_id"] for name, where in CHANGES.items()}
