"""A job whose last shard can be made to wait or to kill its worker, at a known moment."""

import pytest

from tests import sample
from tests.commands import until

PLUGIN = """
import os, signal, time
from pathlib import Path
from riskgrid.plugin import Column, Pricer, Product, priced_by, read

SIGNS = Path({signs!r})


def terms(positions, market):
    if (SIGNS / "die").exists():
        (SIGNS / "die").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    if (SIGNS / "wait").exists():
        (SIGNS / "waiting").touch()
    while (SIGNS / "wait").exists():
        time.sleep(0.02)
    return [market.quote(positions["spot"])]


def price(levels, spot, out):
    out[:] = spot.at(levels)


SHARE = Product(
    "share",
    [Column("underlying")],
    lambda market: [read("spot", "EQ", "underlying")],
    priced_by(Pricer(terms, price)),
    cost=1e-3,
)
"""
TRADES = [
    sample.trade(trade_id="A", desk="A"),
    sample.trade(trade_id="B", desk="B", quantity=-30.0),
    sample.trade("share", trade_id="C", desk="C", underlying="BIG", quantity=7.0),
]


class Faulty:
    def __init__(self, folder, more=""):
        self.signs = folder / "signs"
        self.signs.mkdir()
        (folder / "share.py").write_text(PLUGIN.format(signs=str(self.signs)))
        settings = f'measures = ["imcc"]\nplugins = ["share.py:SHARE"]\n{more}'
        self.job = sample.write_job(folder, TRADES, more=settings)

    def will(self, action):
        (self.signs / action).touch()

    def is_waiting(self):
        until((self.signs / "waiting").exists)

    def release(self):
        (self.signs / "wait").unlink()


def assert_right(summary):
    """77 shares of BIG, whose ES is worked out here from the history."""
    prices = sample.levels()["EQ/BIG"]
    losses = sorted(77 * 120 * (1 - prices[-250:] / prices[-260:-10]), reverse=True)
    wanted = (sum(losses[:6]) + losses[6] / 4) / 6.25
    assert summary["bank"]["es"]["all"]["full_current"] == pytest.approx(wanted, rel=1e-12)
