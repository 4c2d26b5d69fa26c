"""Market quantities as fixed combinations of risk factors."""

from typing import NamedTuple

import numpy as np

from riskgrid_kernels.jit import Floats, Integers, inline

ONE = -1  # the row of `levels` that always holds 1.0


class Quote(NamedTuple):
    """One market quantity a position: a rate at its date, a volatility at its strike.

    Interpolation weights depend on dates alone, so they are found once, before any scenario.
    The rows also say exactly which factors a position reads.
    """

    rows: Integers  # (position, ..., term): rows of `levels`; an even number of terms
    weights: Floats  # the same shape
    is_product: bool = False  # weights are powers of +1 or -1, as in a cross rate

    def at(self, levels: Floats) -> Floats:
        """The quantity in each scenario, as (position, ..., scenario)."""
        read, weights = levels[self.rows], self.weights[..., None]
        return (read**weights).prod(axis=-2) if self.is_product else (read * weights).sum(axis=-2)

    def times(self, scale: Floats | float) -> "Quote":
        """An interpolated quantity multiplied by a number a position."""
        self._require_sum()
        weights = self.weights * np.asarray(scale)[..., None]
        is_kept = np.all(scale)  # then no weight has become zero
        return Quote(
            self.rows if is_kept else np.where(weights == 0, np.int32(ONE), self.rows), weights
        )

    def plus(self, other: "Quote") -> "Quote":
        """The sum of two interpolated quantities."""
        self._require_sum()
        other._require_sum()
        if not other.weights.any():
            return self
        rows = np.concatenate([self.rows, other.rows], axis=-1)
        return Quote(rows, np.concatenate([self.weights, other.weights], axis=-1))

    def _require_sum(self) -> None:
        if self.is_product:
            raise TypeError("an exchange rate cannot be scaled or added before it is evaluated")


@inline
def interpolate(levels: Floats, rows: Integers, weights: Floats, out: Floats) -> None:
    """Write one weighted sum of factors, for every scenario, to `out`."""
    a, b, weight_a, weight_b = rows[0], rows[1], weights[0], weights[1]
    is_double = len(rows) > 2 and (weights[2] != 0.0 or weights[3] != 0.0)
    if is_double:  # as a surface is, or a rate with a spread: one pass serves
        c, d, weight_c, weight_d = rows[2], rows[3], weights[2], weights[3]
        for s in range(len(out)):
            first = weight_a * levels[a, s] + weight_b * levels[b, s]
            out[s] = first + weight_c * levels[c, s] + weight_d * levels[d, s]
    else:
        for s in range(len(out)):
            out[s] = weight_a * levels[a, s] + weight_b * levels[b, s]
    for k in range(4, len(rows), 2):
        a, b, weight_a, weight_b = rows[k], rows[k + 1], weights[k], weights[k + 1]
        if weight_a != 0.0 or weight_b != 0.0:
            for s in range(len(out)):
                out[s] += weight_a * levels[a, s] + weight_b * levels[b, s]


@inline
def evaluate(levels: Floats, quote: Quote, position: int, out: Floats) -> None:
    """Write one position's quantity, for every scenario, to `out`."""
    rows, weights = quote.rows[position], quote.weights[position]
    if not quote.is_product:
        interpolate(levels, rows, weights, out)
        return
    for s in range(len(out)):
        out[s] = 1.0
    for k in range(len(rows)):
        row = rows[k]
        if weights[k] > 0.0:
            for s in range(len(out)):
                out[s] *= levels[row, s]
        elif weights[k] < 0.0:
            for s in range(len(out)):
                out[s] /= levels[row, s]


@inline
def differs(rows: Integers, weights: Floats, position: int) -> bool:
    """Whether a quote reads anything other than for the position before.

    Positions arrive sorted, so a spot or a discount factor is built once for a run of them.
    """
    same = position > 0
    for k in range(rows.shape[1] if same else 0):
        same &= rows[position, k] == rows[position - 1, k]
        same &= weights[position, k] == weights[position - 1, k]
    return not same
