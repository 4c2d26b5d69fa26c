"""Payments when only some of their factors move.

A payment is worth exp(exponent), so whatever stays still folds into its amount. Under rates alone,
every issuer's payments of one day then net.
"""

import numpy as np
import polars as pl

from riskgrid.engine.batches import Batch, localise
from riskgrid.engine.netting import Netted, distinct_rows
from riskgrid.grouping import add
from riskgrid_kernels.jit import Floats
from riskgrid_kernels.linear import flows
from riskgrid_kernels.quotes import ONE, Quote

FEWEST_FOLDED = 2000  # fewer are priced sooner than they are folded


def is_foldable(batch: Batch, pattern: int) -> bool:
    is_large = len(batch.members) >= FEWEST_FOLDED
    return is_large and batch.netted.pricer.price is flows and pattern != batch.signature


def folded(
    batch: Batch, accounts: np.ndarray, moving: np.ndarray, today: Floats
) -> tuple[Batch, np.ndarray]:
    """Payments with the same P&L, and their accounts. `moving` and `today` are by the market's
    factors."""
    (exponent,), netted = batch.terms, batch.netted
    assert isinstance(exponent, Quote)
    moves = moving[batch.rows][exponent.rows]
    still = np.einsum("pt,pt->p", today[batch.rows][exponent.rows], exponent.weights * ~moves)
    terms = np.repeat(moves.any(axis=0).reshape(-1, 2).any(axis=1), 2)  # they come in pairs
    rows = np.where(moves, exponent.rows, np.int32(ONE))[:, terms]
    weights = np.where(moves, exponent.weights, 0.0)[:, terms]
    cells = np.vstack([accounts, rows.T, weights.T.view(np.int64)], dtype=np.int64)
    firsts, kinds = distinct_rows(np.ascontiguousarray(cells))

    amounts = netted.table["quantity"].to_numpy()[batch.members] * np.exp(still)
    place = np.full(len(netted.table), -1)
    place[batch.members] = kinds
    table = pl.DataFrame({"quantity": add(kinds, amounts, len(firsts))})
    net = Netted(netted.pricer, table, netted.trade, place[netted.position], netted.quantity)
    quote = Quote(np.ascontiguousarray(rows[firsts]), np.ascontiguousarray(weights[firsts]))
    read, local = localise([quote], len(batch.rows))
    return Batch(net, np.arange(len(firsts)), batch.signature, batch.rows[read], local), accounts[
        firsts
    ]
