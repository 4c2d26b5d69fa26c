"""The share of one core's float64 peak that each kernel reaches, on the synthetic bank.

Operations are counted by running each kernel's Python source on numbers that count them. An
addition, a multiplication and a division each count one; comparisons and bit shifts, none.
"""

import operator
import struct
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
from benchmarks.timing import best_of, machine
from benchmarks.whole_command import write_job
from riskgrid.book.products.registry import PRODUCTS
from riskgrid.engine.batches import POSITIONS_AT_ONCE, Batch, make_batches
from riskgrid.engine.netting import net_positions
from riskgrid.job.load import load_inputs
from riskgrid_kernels import special

TRADES, SCENARIOS, ROUNDS = 100_000, 256, 2_000_000


class Counted(float):
    operations = 0

    def __neg__(self) -> "Counted":
        return Counted(-float(self))

    def __abs__(self) -> "Counted":
        return Counted(abs(float(self)))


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


@contextmanager
def uncompiled() -> Iterator[None]:
    def rows(*shape: int) -> np.ndarray:
        return np.full(shape, Counted(), object)

    with ExitStack() as stack, np.errstate(all="ignore"):
        for module in [
            m for name, m in sys.modules.items() if name.startswith("riskgrid_kernels.")
        ]:
            for name, own in list(vars(module).items()):
                if hasattr(own, "py_func"):
                    plain = rows if name == "scratch_rows" else own.py_func
                    stack.enter_context(patch.object(module, name, plain))
        stack.enter_context(
            patch.object(special, "_bits", lambda x: struct.unpack("q", struct.pack("d", x))[0])
        )
        stack.enter_context(
            patch.object(
                special,
                "_from_bits",
                lambda n: Counted(struct.unpack("d", struct.pack("Q", n % 2**64))[0]),
            )
        )
        yield


def speed(batch: Batch, levels: np.ndarray) -> tuple[float, float]:
    """Operations for a position and scenario, and seconds for them."""
    middle = len(batch.members) // 2
    some = batch.part(np.arange(middle, min(middle + POSITIONS_AT_ONCE, len(batch.members))))
    kernel = batch.netted.pricer.price
    own = levels[some.rows]
    out = np.empty((len(some.members), SCENARIOS))
    (seconds,) = best_of(200, partial(kernel, own, *some.terms, out))
    Counted.operations, first = 0, np.empty((len(out), 1), object)
    with uncompiled():
        kernel.py_func(np.array([[Counted(x)] for x in own[:, 0]], object), *some.terms, first)
    np.testing.assert_allclose(first.astype(float), out[:, :1], rtol=1e-8, atol=1e-9)
    return Counted.operations / len(out), seconds / out.size


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        inputs = load_inputs(write_job(Path(folder), TRADES))
    market, trades = inputs.market, pl.concat(inputs.book.live().values(), how="diagonal")
    levels = market.levels[:, None] * np.random.default_rng(1).lognormal(
        0, 0.01, (len(market.levels), SCENARIOS)
    )
    levels[-1] = 1.0
    largest = {}
    for netted in net_positions(trades, np.zeros(len(trades), int), PRODUCTS, market):
        (batch,) = make_batches(netted, market, np.zeros(len(levels), np.uint64))
        name = netted.pricer.price.__name__
        largest[name] = max(largest.get(name, batch), batch, key=lambda own: len(own.members))
    loops = [partial(built(width).peak, ROUNDS, 0.999, 0.001) for width in WIDTHS]
    seconds, speeds = [], {}
    for name, batch in sorted(largest.items()):  # in turns: a slow moment would lower the peak
        seconds += best_of(20, *loops)
        speeds[name] = speed(batch, levels)
    peak = PEAK_OPERATIONS * ROUNDS / min(seconds)
    print(f"{machine()}; fused multiply-adds in C reach {peak / 1e9:.1f} GFLOP/s on one core")
    for name, (operations, each) in speeds.items():
        print(
            f"{name}: {operations:.0f} operations in {each * 1e9:.1f} ns,"
            f" {operations / each / peak:.0%} of peak"
        )


if __name__ == "__main__":
    main()
