"""Interest rate risk in the banking book: the Principles of 2003, and SRP31."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskgrid.grouping import long_and_short, net, split
from riskgrid.rules.banking import IrrbbRules
from riskgrid.rules.blocks import band_names, band_of
from riskgrid.rules.legs import AMOUNT

OTHERS = "others"


def material_currencies(balances: pl.DataFrame, rules: IrrbbRules) -> list[str]:
    """Those with enough of the assets or of the liabilities (annex 3.6); by `currency` and
    `amount`."""
    sides = balances.select("currency", assets=AMOUNT.clip(0), liabilities=(-AMOUNT).clip(0))
    shares = (pl.col(side) / pl.col(side).sum() for side in ("assets", "liabilities"))
    is_material = pl.any_horizontal(
        share.fill_nan(0.0).round(12) >= rules.material_share for share in shares
    )
    return (
        net(sides, ["currency"], "assets", "liabilities").filter(is_material)["currency"].to_list()
    )


def repricing_ladder(legs: pl.DataFrame, material: list[str], rules: IrrbbRules) -> pl.DataFrame:
    """The gap in each band, weighted (annex 4); and a year's earnings on it if rates rise
    (annex 1)."""
    ends = np.array(rules.months) / 12
    rest_of_year = np.append((1 - (ends + np.append(0, ends[:-1])) / 2) * (ends <= 1), 0.0)
    currency = (
        pl.when(pl.col("currency").is_in(material)).then("currency").otherwise(pl.lit(OTHERS))
    )
    ladders = []
    for name, own in split(legs.with_columns(currency), "currency").items():
        bands = band_of(own["years"], rules.months)
        long, short = long_and_short(bands, own["amount"], len(rules.weights))
        gap = long - short
        columns = {
            "long": long,
            "short": short,
            "gap": gap,
            "cumulative_gap": gap.cumsum(),
            "weight": rules.weights,
        }
        effects = {
            "weighted": gap * np.array(rules.weights),
            "earnings": gap * rules.shock * rest_of_year,
        }
        ladders.append(
            pl.DataFrame({"currency": name, "band": band_names(rules.months), **columns, **effects})
        )
    return pl.concat(ladders)


def summed_loss(
    changes: Mapping[str, Mapping[str, float]], scenarios: Mapping[str, tuple[str, str]]
) -> float:
    """2003: currencies offset, and the worse of up and down counts. `scenarios` are by currency."""
    return max(
        0.0, *(-sum(own[scenarios[code][way]] for code, own in changes.items()) for way in (0, 1))
    )


def shape_losses(changes: Mapping[str, Mapping[str, float]], rules: IrrbbRules) -> dict[str, float]:
    """SRP31.129: a gain in one currency does not offset a loss in another."""
    return {
        name: sum((max(-own[name], 0.0) for own in changes.values()), 0.0) + 0.0
        for name in rules.shapes.scenarios
    }


def outlier_test(
    loss: float, capital: float | None, threshold: float
) -> dict[str, float | bool | None]:
    share = loss / capital if capital else None
    return {
        "loss": loss,
        "share_of_capital": share,
        "outlier": None if share is None else round(share, 12) > threshold,
    }
