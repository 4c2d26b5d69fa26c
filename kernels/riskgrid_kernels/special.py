"""Branch-free exp, log and normal distribution.

Numba calls the scalar C library for these, which stops a loop from vectorising. They take a float
or Lanes, and NaN in gives NaN out.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from riskgrid_kernels.coefficients import EXP, EXPM1, LOG, MILLS_ABOVE, MILLS_BELOW
from riskgrid_kernels.jit import inline
from riskgrid_kernels.lanes import VECTOR, WIDTH, Lanes, in_any_lane, where

LOG2_E = 1 / math.log(2)
LN2_HIGH = 0.6931471803691238  # its low bits are zero, so a whole multiple of it is exact
LN2_LOW = 1.9082149292705877e-10
ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
SMALL = 0.34  # under log(2) / 2
TINY = 0.1
SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
SMALLEST_NORMAL = 2.2250738585072014e-308
DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
LOG_DENSITY_AT_ZERO = math.log(DENSITY_AT_ZERO)
QUANTILE_ABOVE, QUANTILE_BELOW = (0.010328, 0.802853, 2.515517), (0.001308, 0.189269, 1.432788, 1.0)


def _bits(builder: Any, value: Any) -> tuple[Any, Callable[[int], Any]]:
    """As integers; and a maker of constants of that shape."""
    if value.type == VECTOR:
        kind = ir.VectorType(ir.IntType(64), WIDTH)
        return builder.bitcast(value, kind), lambda number: kind([number] * WIDTH)
    return builder.bitcast(value, ir.IntType(64)), ir.IntType(64)


def _emit_power(builder: Any, shifted: Any) -> Any:
    """Two to the integer in the low bits."""
    bits, constant = _bits(builder, shifted)
    return builder.bitcast(
        builder.shl(builder.add(bits, constant(1023)), constant(52)), shifted.type
    )


def _emit_mantissa(builder: Any, x: Any) -> Any:
    """What is left of x, between the roots of a half and of two."""
    bits, constant = _bits(builder, x)
    twos = builder.and_(builder.sub(bits, constant(SQRT_HALF_BITS)), constant(-(2**52)))
    return builder.bitcast(builder.sub(bits, twos), x.type)


def _emit_exponent(builder: Any, x: Any) -> Any:
    """And the power of two that goes with it."""
    bits, constant = _bits(builder, x)
    twos = builder.ashr(builder.sub(bits, constant(SQRT_HALF_BITS)), constant(52))
    return builder.sitofp(twos, x.type)


def _on_bits(emit: Callable[[Any, Any], Any]) -> Any:
    return intrinsic(
        lambda context, x: (x(x), lambda context, builder, _, own: emit(builder, *own))
    )


_power_of_two, _mantissa, _exponent = map(_on_bits, (_emit_power, _emit_mantissa, _emit_exponent))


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
    return _finite_exp(where(x > 710.0, 710.0, x))


@inline
def mostly_small_exp(x: Lanes) -> Lanes:
    """The same bits; in half the time, if every |x| is up to SMALL."""
    return exp(x) if in_any_lane(abs(x) > SMALL) else horner(x, EXP)


@inline
def tiny_expm1(x: float) -> float:
    """exp(x) - 1 to rounding, for |x| up to TINY: a month's interest at 100% a year."""
    return x * horner(x, EXPM1)


@inline
def mostly_tiny_expm1(x: Lanes) -> Lanes:
    """For any x. Each lane chooses for itself, so that no bit depends on its neighbours."""
    growth, is_large = tiny_expm1(x), abs(x) > TINY
    return where(is_large, exp(x) - 1.0, growth) if in_any_lane(is_large) else growth


@inline
def _finite_exp(x: float) -> float:
    x = where(x < -709.0, -709.0, x)
    shifted = x * LOG2_E + ROUNDER
    twos = shifted - ROUNDER
    rest = x - twos * LN2_HIGH - twos * LN2_LOW
    return horner(rest, EXP) * _power_of_two(shifted)


@inline
def log(x: float) -> float:
    """The natural logarithm; a subnormal counts as zero."""
    twos, mantissa = _exponent(x), _mantissa(x)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    result = twos * LN2_HIGH + (s * horner(s * s, LOG) + twos * LN2_LOW)
    result = where(x >= SMALLEST_NORMAL, result, -math.inf)
    result = where(x < math.inf, result, x)
    return where(x >= 0.0, result, math.nan)


@inline
def normal_density(x: float) -> float:
    return _finite_exp(LOG_DENSITY_AT_ZERO - 0.5 * x * x)


@inline
def signed_mills(x: float) -> tuple[float, float]:
    """The fraction m, as (numerator, denominator), in N(x) = (x > 0) + n(x) * m.

    Left undivided, so that a caller with two of them pays for one division.
    """
    size = abs(x)
    size = where(size > 1e6, 1e6, size)
    above = horner(size, MILLS_ABOVE)
    return where(x > 0.0, -above, above), horner(size, MILLS_BELOW)


@inline
def normal_cdf(x: float) -> float:
    above, below = signed_mills(x)
    return where(x > 0.0, 1.0, 0.0) + normal_density(x) * above / below


@inline
def normal_quantile(p: float) -> float:
    """To 1e-9, for 0 < p < 1: Abramowitz and Stegun's 26.2.23, and then a step of Halley's."""
    tail = p if p < 0.5 else 1.0 - p
    t = math.sqrt(-2.0 * log(tail))
    x = horner(t, QUANTILE_ABOVE) / horner(t, QUANTILE_BELOW) - t
    step = (normal_cdf(x) - tail) / normal_density(x)
    x -= step / (1.0 + 0.5 * x * step)
    return x if p < 0.5 else -x
