"""The normal distribution on Lanes, from a table and a short series: quicker than `special`'s,
and as exact beside one. Far down the tail its relative error grows, to 2e-12 at -8 and 2e-8 at -37.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from riskgrid_kernels.jit import Floats, inline, seldom
from riskgrid_kernels.lanes import LANES, WIDTH, Lanes, in_any_lane, where
from riskgrid_kernels.rows import get, put
from riskgrid_kernels.special import (
    DENSITY_AT_ZERO,
    ROUNDER,
    SMALLEST_NORMAL,
    exp,
    signed_mills,
)

POINTS, STEP, LOWEST = 2**13, 2.0**-7, -40.0
HIGHEST = LOWEST + (POINTS - 1) * STEP
TO_POINT = ROUNDER * STEP - LOWEST  # adding this leaves the nearest point's place in the low bits
HEAVY = 8.0  # the log of a weight that would bring out the error in the tail


def _tabulated() -> np.ndarray:
    """The distribution and the density at each point. Subnormals would be slow."""
    points = (LOWEST + STEP * np.arange(POINTS)).tolist()
    table = np.array(
        [(math.erfc(-x / 2**0.5) / 2, DENSITY_AT_ZERO * math.exp(-x * x / 2)) for x in points]
    )
    table[table[:, 0] < SMALLEST_NORMAL] = 0.0
    return table


TABLE = _tabulated()


@intrinsic
def _look_up(context: Any, table: Any, shifted: Any) -> Any:
    """One load a lane gets both columns, in half the time of what the compiler makes of it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index, places = ir.IntType(32), ir.VectorType(ir.IntType(64), WIDTH)

        def shuffled(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(index, len(order))(order))

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            a, b = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return shuffled(a, b, list(range(2 * a.type.count)))

        data = context.make_array(table)(context, builder, values[0]).data
        data = builder.bitcast(data, ir.VectorType(ir.DoubleType(), 2).as_pointer())
        # The mask keeps even a NaN within the table.
        chosen = builder.and_(builder.bitcast(values[1], places), places([POINTS - 1] * WIDTH))
        rows = [
            builder.load(builder.gep(data, [builder.extract_element(chosen, index(k))]), align=8)
            for k in range(WIDTH)
        ]
        even, odd = joined(rows[::2]), joined(rows[1::2])
        order = [k + half for k in range(0, WIDTH, 2) for half in (0, WIDTH)]
        columns = [shuffled(even, odd, [k + column for k in order]) for column in (0, 1)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(LANES, 2)(table, LANES), lower


@inline
def _nearest(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The distribution and the density at the nearest point; the point; and the way from it."""
    x = min(max(x, LOWEST), HIGHEST)
    shifted = x + TO_POINT
    point = shifted - TO_POINT
    below, height = _look_up(TABLE, shifted)
    return below, height, point, x - point


@inline
def cdf(x: Lanes) -> Lanes:
    below, height, point, way = _nearest(x)
    u, v = point * way, way * way
    # The mean of exp(-point s - s^2 / 2), for s along the way.
    mean = 1.0 + u * (-1 / 2 + u * (1 / 6 + u * (-1 / 24 + u * (1 / 120))))
    mean += v * (-1 / 6 + v * (1 / 40) + u * (1 / 8 + u * (-1 / 20)))
    return below + height * way * mean


@inline
def to_cdf(row: Floats) -> None:
    for s in range(0, len(row), WIDTH):
        put(row, s, cdf(get(row, s)))


@inline
def density(x: Lanes) -> Lanes:
    """Beside `cdf(x)`, it shares the lookup."""
    _, height, point, way = _nearest(x)
    w = -way * (point + 0.5 * way)
    return height * (1.0 + w * (1.0 + w * (1 / 2 + w * (1 / 6 + w * (1 / 24 + w * (1 / 120))))))


@inline
def bachelier(gain: Lanes, deviation: Lanes) -> Lanes:
    """The mean of max(X, 0), for a normal X with mean `gain`."""
    below, height, point, way = _nearest(gain / deviation)
    u, v = point * way, way * way
    bend = 1 / 2 + u * (-1 / 6 + u * (1 / 24 + u * (-1 / 120))) + v * (-1 / 24 + u * (1 / 40))
    return gain * below + deviation * height * (1.0 + v * bend)


@inline
def weighted_cdf(x: Lanes, weight: Lanes, log_weight: Lanes) -> Lanes:
    """Their product, even where the weight overflows."""
    product, is_heavy = weight * cdf(x), log_weight > HEAVY
    if in_any_lane(is_heavy):
        return where(is_heavy, _by_logs(x, weight, log_weight), product)
    return product


@seldom
def _by_logs(x: Lanes, weight: Lanes, log_weight: Lanes) -> Lanes:
    above, below = signed_mills(x)
    tail = DENSITY_AT_ZERO * exp(log_weight - 0.5 * x * x) * above / below
    return where(x > 0.0, weight, 0.0) + tail
