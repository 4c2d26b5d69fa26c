"""Branch-free exp, log and normal distribution.

Numba calls the scalar C library for these, which stops a loop from vectorising. Every
`a if test else b` here compiles to a select, and NaN in gives NaN out.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from riskgrid_kernels.coefficients import EXP, LOG, MILLS_ABOVE, MILLS_BELOW
from riskgrid_kernels.jit import inline

LOG2_E = 1 / math.log(2)
LN2_HIGH = 0.6931471803691238  # its low bits are zero, so a whole multiple of it is exact
LN2_LOW = 1.9082149292705877e-10
ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
SMALL = 0.34  # under log(2) / 2
TINY_EXPM1 = tuple(1 / math.factorial(k) for k in range(7, 0, -1))
SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
SMALLEST_NORMAL = 2.2250738585072014e-308
DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
LOG_DENSITY_AT_ZERO = math.log(DENSITY_AT_ZERO)
QUANTILE_ABOVE, QUANTILE_BELOW = (0.010328, 0.802853, 2.515517), (0.001308, 0.189269, 1.432788, 1.0)


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda context, value: (target(source), generate))


_bits = _reinterpret(types.float64, types.int64)
_from_bits = _reinterpret(types.int64, types.float64)


@inline
def horner(x: float, coefficients: tuple[float, ...]) -> float:
    # Odd and even powers as two chains: one long chain leaves the multipliers waiting.
    square, first, second = x * x, coefficients[0], coefficients[1]
    for k in range(2, len(coefficients) - 1, 2):
        first = first * square + coefficients[k]
        second = second * square + coefficients[k + 1]
    total = first * x + second
    return total * x + coefficients[-1] if len(coefficients) % 2 else total


@inline
def exp(x: float) -> float:
    """e to the x; zero below -708.8 and infinite above 709.5."""
    return _finite_exp(710.0 if x > 710.0 else x)


@inline
def small_exp(x: float) -> float:
    """The same bits in half the time, for |x| up to SMALL."""
    return horner(x, EXP)


@inline
def tiny_expm1(x: float) -> float:
    """exp(x) - 1 to rounding, for |x| up to 0.03: ten days' interest at 100% a year."""
    return x * horner(x, TINY_EXPM1)


@inline
def _finite_exp(x: float) -> float:
    x = -709.0 if x < -709.0 else x
    shifted = x * LOG2_E + ROUNDER
    twos = shifted - ROUNDER
    rest = x - twos * LN2_HIGH - twos * LN2_LOW
    return horner(rest, EXP) * _from_bits((_bits(shifted) + 1023) << 52)


@inline
def log(x: float) -> float:
    """The natural logarithm; a subnormal counts as zero."""
    twos = (_bits(x) - SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(_bits(x) - (twos << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    result = twos * LN2_HIGH + (s * horner(s * s, LOG) + twos * LN2_LOW)
    result = result if x >= SMALLEST_NORMAL else -math.inf
    result = result if x < math.inf else x
    return result if x >= 0.0 else math.nan


@inline
def normal_density(x: float) -> float:
    return _finite_exp(LOG_DENSITY_AT_ZERO - 0.5 * x * x)


@inline
def signed_mills(x: float) -> tuple[float, float]:
    """The fraction m, as (numerator, denominator), in N(x) = (x > 0) + n(x) * m.

    Left undivided, so that a caller with two of them pays for one division.
    """
    size = abs(x)
    size = 1e6 if size > 1e6 else size
    above = horner(size, MILLS_ABOVE)
    return -above if x > 0.0 else above, horner(size, MILLS_BELOW)


@inline
def normal_cdf(x: float) -> float:
    above, below = signed_mills(x)
    return (1.0 if x > 0.0 else 0.0) + normal_density(x) * above / below


@inline
def normal_quantile(p: float) -> float:
    """To 1e-9, for 0 < p < 1: Abramowitz and Stegun's 26.2.23, and then a step of Halley's."""
    tail = p if p < 0.5 else 1.0 - p
    t = math.sqrt(-2.0 * log(tail))
    x = horner(t, QUANTILE_ABOVE) / horner(t, QUANTILE_BELOW) - t
    step = (normal_cdf(x) - tail) / normal_density(x)
    x -= step / (1.0 + 0.5 * x * step)
    return x if p < 0.5 else -x
