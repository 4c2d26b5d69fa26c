"""Fit the polynomials behind `riskgrid_kernels.special`, and write `coefficients.py`.

Run `python kernels/fit_coefficients.py`; it needs mpmath.
"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp

mp.mp.dps = 60
TARGET = Path(__file__).parent / "riskgrid_kernels" / "coefficients.py"


def chebyshev_nodes(low: mp.mpf, high: mp.mpf, count: int) -> list[mp.mpf]:
    angles = (mp.pi * (k + mp.mpf(0.5)) / count for k in range(count))
    return [(low + high) / 2 + (high - low) / 2 * mp.cos(angle) for angle in angles]


def polynomial(function: Callable, low: mp.mpf, high: mp.mpf, degree: int) -> list[mp.mpf]:
    """Interpolate at Chebyshev nodes, which is within a hair of the minimax fit."""
    nodes = chebyshev_nodes(low, high, degree + 1)
    powers = mp.matrix([[x**k for k in range(degree + 1)] for x in nodes])
    return list(mp.lu_solve(powers, mp.matrix([function(x) for x in nodes])))


def growth_a_unit(r: mp.mpf) -> mp.mpf:
    return mp.expm1(r) / r if r else mp.mpf(1)


def mills_ratio(x: mp.mpf) -> mp.mpf:
    return mp.ncdf(-x) / mp.npdf(x)


def mills_rational(degree: int) -> tuple[list[mp.mpf], list[mp.mpf]]:
    """Fit P / Q on [0, 40] by least squares, reweighted until the error is relative."""
    nodes = [4 * (1 / u - 1) for u in chebyshev_nodes(mp.mpf(1) / 11, mp.mpf(1), 120)]
    values = [mills_ratio(x) for x in nodes]
    below = [mp.mpf(1)]
    for _ in range(6):
        rows, right = [], []
        for x, y in zip(nodes, values, strict=True):
            weight = 1 / (y * sum(c * x**k for k, c in enumerate(below)))
            row = [x**k for k in range(degree + 1)] + [-y * x**k for k in range(1, degree + 2)]
            rows.append([weight * term for term in row])
            right.append(weight * y)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        above, below = solution[: degree + 1], [mp.mpf(1), *solution[degree + 1 :]]
    return above, below


def literal(name: str, meaning: str, coefficients: list[mp.mpf]) -> str:
    lines = "".join(f"    {float(c)!r},\n" for c in reversed(coefficients))
    return f"\n# {meaning}\n{name} = (\n{lines})\n"


def main() -> None:
    half = mp.log(2) / 2 * mp.mpf("1.001")
    exp = polynomial(growth_a_unit, -half, half, 10)
    expm1 = polynomial(growth_a_unit, mp.mpf("-0.1"), mp.mpf("0.1"), 7)
    widest = (3 - 2 * mp.sqrt(2)) ** 2 * mp.mpf("1.001")
    log = polynomial(lambda z: 2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z), mp.mpf(0), widest, 7)
    above, below = mills_rational(9)
    TARGET.write_text(
        '"""Polynomials, highest power first. Written by `kernels/fit_coefficients.py`."""\n'
        + literal("EXP", "exp(r) for |r| <= log(2) / 2", [mp.mpf(1), *exp])
        + literal("EXPM1", "(exp(r) - 1) / r for |r| <= 0.1", expm1)
        + literal("LOG", "log((1 + s) / (1 - s)) / s, in powers of s * s", log)
        + literal("MILLS_ABOVE", "Numerator of the Mills ratio N(-x) / n(x), x >= 0", above)
        + literal("MILLS_BELOW", "Its denominator", below)
    )


if __name__ == "__main__":
    main()
