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


def assert_right(summary, shares=77):
    """These shares of BIG, whose ES is worked out here from the history."""
    prices = sample.levels()["EQ/BIG"]
    losses = sorted(shares * 120 * (1 - prices[-250:] / prices[-260:-10]), reverse=True)
    wanted = (sum(losses[:6]) + losses[6] / 4) / 6.25
    assert summary["bank"]["es"]["all"]["full_current"] == pytest.approx(wanted, rel=1e-12)


BRITTLE = """
import ctypes, os, signal, sys, time
import numpy as np, psutil
from pathlib import Path
from riskgrid.plugin import Column, Pricer, Product, priced_by, read

SIGNS = Path({signs!r})


def terms(positions, market):
    if (SIGNS / "crowded").exists() and len(positions) > 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return [market.quote(positions["spot"]), positions["fault"].to_numpy()]


def price(levels, spot, fault, out):
    out[:] = spot.at(levels)
    out[fault == "nan"] = np.nan
    out[(fault == "nan in a rise")[:, None] & (out > 121)] = np.nan
    if "spoil" in fault:
        out[:] = np.nan
    if "full disk" in fault:
        raise OSError(28, "No space left on device")
    if "raise" in fault:
        raise ValueError("no root")
    if "exit" in fault:
        sys.exit(1)
    if "abort" in fault:
        os._exit(9)
    if "segfault" in fault:
        ctypes.string_at(0)
    if "hog" in fault:
        held = [np.ones(2**24) for _ in range(12)]
        time.sleep(60)
    if "leak once" in fault and not (SIGNS / "leaked").exists():
        (SIGNS / "leaked").touch()
        sys.leaked = np.ones((1_300_000_000 - psutil.Process().memory_info().rss) // 8)
        time.sleep(1)
    if "hang" in fault or ("hang once" in fault and not (SIGNS / "hung").exists()):
        (SIGNS / "hung").touch()
        time.sleep(600)


SHARE = Product(
    "share",
    [Column("underlying"), Column("fault")],
    lambda market: [read("spot", "EQ", "underlying")],
    priced_by(Pricer(terms, price)),
)
"""


def brittle(folder, faults, more="", measures='["imcc"]'):
    """A job of 77 sound shares on two desks, and 5 more for each fault, by desk. A trade's id is
    its desk and its place there."""
    (folder / "signs").mkdir(parents=True, exist_ok=True)
    (folder / "share.py").write_text(BRITTLE.format(signs=str(folder / "signs")))

    def share(desk, id, fault, quantity):
        terms = {"underlying": "BIG", "fault": fault, "quantity": quantity}
        return sample.trade("share", trade_id=id, desk=desk, **terms)

    trades = [sample.trade(trade_id="sound", desk="Sound", quantity=70.0)]
    trades += [share("A", f"sound {k}", f"none {k}", 1.0) for k in range(7)]
    for desk, own in faults.items():
        trades += [share(desk, f"{desk}{k}", fault, 5.0) for k, fault in enumerate(own)]
    settings = f'measures = {measures}\nplugins = ["share.py:SHARE"]\n{more}'
    return sample.write_job(folder, trades, more=settings)
