"""The share of one core's float64 peak that each kernel reaches, on the synthetic bank.

Operations are counted by running each kernel's Python source on numbers that count them. An
addition, a multiplication and a division each count one; comparisons and bit shifts, none.
"""

import math
import operator
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.native import PEAK_OPERATIONS, WIDTHS, built
from benchmarks.numerical import FLAT
from benchmarks.timing import best_of, machine
from benchmarks.whole_command import write_job
from riskgrid.approaches.inputs import Inputs
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.engine.batches import POSITIONS_AT_ONCE, Batch, make_batches
from riskgrid.engine.netting import net_positions
from riskgrid.job.load import load_inputs
from riskgrid_kernels import normal, rows, special
from tests import exotics

TRADES, SCENARIOS, ROUNDS = 100_000, 256, 2_000_000
FEW = 1
NUMERICAL = (
    *("bermudan", "american_plain", "american_paying", "european_paying", "touch", "asian"),
    *("variance", "cms_leg", "autocallable"),
)


class Counted(float):
    operations = 0

    def __neg__(self) -> "Counted":
        return Counted(-float(self))

    def __abs__(self) -> "Counted":
        return Counted(abs(float(self)))

    def log(self) -> float:
        """NumPy's, outside any kernel."""
        return math.log(self)

    def exp(self) -> float:
        return math.exp(self)

    def sqrt(self) -> float:
        return math.sqrt(self)


def counting(operation: Callable, is_reflected: bool) -> Callable:
    def method(self: Counted, other: float) -> Counted:
        Counted.operations += 1
        operands = (np.float64(self), np.float64(other))
        return Counted(operation(*operands[:: -1 if is_reflected else 1]))

    return method


for name in ("add", "sub", "mul", "truediv"):
    setattr(Counted, f"__{name}__", counting(getattr(operator, name), False))
    setattr(Counted, f"__r{name}__", counting(getattr(operator, name), True))
Counted.__array_ufunc__ = None  # so that NumPy's scalars leave the operation to it


def _counting_choice(choose: Callable) -> Callable:
    """Arithmetic on a chosen constant still happens in the vector registers."""
    return lambda *given: (Counted if any(map(_is_counted, given)) else _same)(choose(*given))


def _is_counted(value: object) -> bool:
    return isinstance(value, Counted)


def _same(value: object) -> object:
    return value


def _mantissa(x: float) -> float:
    fraction = math.frexp(x)[0]
    return 2 * fraction if fraction < 0.5**0.5 else fraction


def _look_up(table: np.ndarray, shifted: float) -> list[Counted]:
    return [*map(Counted, table[np.float64(shifted).view(np.int64) % len(table)])]


# What the compiler does, for one lane.
PLAIN: dict[str, Callable] = {
    "scratch_rows": lambda *shape: np.full(shape, Counted(), object),
    "new_rows": lambda count: np.full(count, Counted(), object),
    "where": lambda test, a, b: Counted(a if test else b),
    "in_all_lanes": Counted,
    "in_any_lane": bool,
    "get": lambda row, first: Counted(row[first]),
    "put": lambda row, first, x: row.__setitem__(first, x),
    "to_cdf": lambda row: row.__setitem__(slice(None), [normal.cdf(Counted(x)) for x in row]),
    "_look_up": _look_up,
    "_power_of_two": lambda x: Counted(np.exp2(float(x) - special.ROUNDER)),
    "_mantissa": lambda x: Counted(_mantissa(x)),
    "_exponent": lambda x: Counted(np.log2(float(x) / (_mantissa(x) or 1))),
}


@contextmanager
def uncompiled() -> Iterator[None]:
    with ExitStack() as stack, np.errstate(all="ignore"):

        def replace(module: object, name: str, plain: object) -> None:
            stack.enter_context(patch.object(module, name, plain, create=True))

        for module in [m for name, m in sys.modules.items() if name.startswith("riskgrid")]:
            for name, own in list(vars(module).items()):
                if name in PLAIN and module.__name__.startswith("riskgrid_kernels"):
                    replace(module, name, PLAIN[name])
                elif hasattr(own := getattr(own, "compiled", own), "py_func"):
                    replace(module, name, own.py_func)
            if module.__name__.startswith("riskgrid_kernels"):
                replace(module, "min", _counting_choice(min))
                replace(module, "max", _counting_choice(max))
        replace(rows, "_load", lambda array, place: Counted(array.flat[place]))
        replace(rows, "_store", lambda array, place, x: array.flat.__setitem__(place, x))
        replace(math, "sqrt", lambda x: (Counted if _is_counted(x) else float)(np.sqrt(float(x))))
        yield


def speed(batch: Batch, levels: np.ndarray, most: int) -> tuple[float, float]:
    """Operations for a position and scenario, and seconds for them."""
    middle = len(batch.members) // 2
    some = batch.part(np.arange(middle, min(middle + most, len(batch.members))))
    price, own = batch.netted.pricer.price, levels[some.rows]
    out = np.empty((len(some.members), SCENARIOS))
    (seconds,) = best_of(200 if most > FEW else 5, partial(price, own, *some.terms, out))
    Counted.operations, first = 0, np.empty((len(out), 1), object if most > FEW else float)
    with uncompiled():
        counted = np.array([[Counted(x)] for x in own[:, 0]], object)
        getattr(getattr(price, "compiled", price), "py_func", price)(counted, *some.terms, first)
    np.testing.assert_allclose(first.astype(float), out[:, :1], rtol=1e-8, atol=1e-9)
    return Counted.operations / len(out), seconds / out.size


def largest_batches(inputs: Inputs) -> dict[str, tuple[Batch, np.ndarray]]:
    """By the name of its pricer's kernel; with levels for it."""
    market, trades = inputs.market, pl.concat(inputs.book.live().values(), how="diagonal")
    moves = np.random.default_rng(1).lognormal(0, 0.01, (len(market.levels), SCENARIOS))
    levels, found = market.levels[:, None] * moves, {}
    levels[-1] = 1.0
    for netted in net_positions(trades, np.zeros(len(trades), int), PRODUCTS, market):
        (batch,) = make_batches(netted, market, np.zeros(len(levels), np.uint64))
        if name := getattr(netted.pricer.price, "__name__", None):
            found[name] = max(found.get(name, batch), batch, key=lambda own: len(own.members))
    return {name: (batch, levels) for name, batch in found.items()}


def numerical_batch(folder: Path, trade: dict) -> tuple[Batch, np.ndarray]:
    """The trade's last position, which is its option."""
    inputs = load_inputs(exotics.write_job(folder, [trade], levels=FLAT))
    market, book = inputs.market, inputs.book.booked().whole()
    moves = np.random.default_rng(1).lognormal(0, 0.01, (len(market.levels), SCENARIOS))
    moves[-1] = 1.0
    options = (
        own
        for own in net_positions(book, np.zeros(1, int), PRODUCTS, market)
        if not own.pricer.is_linear
    )
    (batch,) = make_batches(next(options), market, np.zeros(len(moves), np.uint64))
    return batch, market.levels[:, None] * moves


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        batches = largest_batches(load_inputs(write_job(Path(folder), TRADES)))
        batches |= {
            own["desk"]: numerical_batch(Path(folder, own["desk"]), own)
            for own in exotics.book()
            if own["desk"] in NUMERICAL
        }
    loops = [partial(built(width).peak, ROUNDS, 0.999, 0.001) for width in WIDTHS]
    seconds, speeds = [], {}
    for name, own in batches.items():  # in turns: a slow moment would lower the peak
        seconds += best_of(20, *loops)
        speeds[name] = speed(*own, FEW if name in NUMERICAL else POSITIONS_AT_ONCE)
    peak = PEAK_OPERATIONS * ROUNDS / min(seconds)
    print(f"{machine()}; fused multiply-adds in C reach {peak / 1e9:.1f} GFLOP/s on one core")
    for name, (operations, each) in speeds.items():
        print(
            f"{name}: {operations:.0f} operations in {each * 1e9:.1f} ns,"
            f" {operations / each / peak:.0%} of peak"
        )


if __name__ == "__main__":
    main()
