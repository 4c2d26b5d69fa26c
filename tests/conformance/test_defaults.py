"""No position loses more on default than it can, and none that can lose is left out."""

import polars as pl
import pytest

from riskgrid.book.products.registry import PRODUCTS
from tests.conformance import bank
from tests.conformance.figures import desks_of, rows_of

pytestmark = pytest.mark.parametrize("rules", bank.REVIEWED, indirect=True)


def jump(run, desk):
    """Return the loss on all the desk's obligors, each defaulting alone, by obligor."""
    rows = rows_of(run, "sensitivities", desk).filter(risk_type="DRC_NS")
    return dict(rows.group_by("qualifier").agg(pl.col("amount").sum()).rows())


def cannot_owe(type):
    """Say whether the holder's value never falls below zero, as a security's or an option's."""
    product = PRODUCTS[type]
    return product.booking.contract == "cash" or bool({"call_put", "payout"} & product.column_names)


def most_to_lose(run, type, desk):
    terms, value = bank.trade(type), desks_of(run)[desk]["pv"]
    size = float(terms["quantity"])
    if cannot_owe(type) and (size > 0) == (desk == type):
        return value
    if "volatility_cap" in terms:
        return abs(value) + size * float(terms["volatility_cap"]) ** 2 / float(terms["strike"]) * 50
    is_on_shares = not PRODUCTS[type].claim  # else its quantity is a face
    # A future's price, or a bond's, may be a little over the strike or par.
    return abs(value) + 1.1 * abs(size) * (bank.today("EQ/ACME") if is_on_shares else 1)


def test_no_position_loses_more_than_it_can(run):
    for type in PRODUCTS:
        for desk in (type, f"short {type}"):
            losses = [*jump(run, desk).values(), desks_of(run)[desk]["drc"]]
            if any(losses):
                assert max(losses) <= most_to_lose(run, type, desk) + 0.01, desk


def test_one_sides_loss_is_the_others_gain(run):
    for type in PRODUCTS:
        gains = {name: -loss for name, loss in jump(run, f"short {type}").items()}
        assert jump(run, type) == pytest.approx(gains), type


def test_each_share_or_issuer_that_moves_a_value_can_default(run, slopes):
    for type, by_curve in slopes.items():
        names = {curve[3:] for curve in by_curve if curve.startswith(("EQ/", "CS/"))}
        assert {name for name, loss in jump(run, type).items() if loss} == names, type
        modelled = (desks_of(run)[desk]["drc"] for desk in (type, f"short {type}"))
        assert any(modelled) == bool(names), type
