"""Interest rate risk: specific risk, and the maturity or duration ladder (A.1, MAR40.3-40)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.approaches.building_blocks.formulas.charges import Charges, total
from riskgrid.approaches.building_blocks.formulas.matching import matched_pairs
from riskgrid.grouping import long_and_short, net, split
from riskgrid.rules.blocks import BlockChoices, BlockRules, Ladder, Specific, band_of
from riskgrid.rules.legs import AMOUNT, KIND

ISSUE = ("currency", "name", "issue", "years")
# A large bank has millions of legs, and each step would copy all their columns.
IN_A_LADDER = ("kind", *ISSUE, "id", "match", "days", "coupon", "duration", "notional", "amount")
OFFSETS = {"currency": pl.String, "step": pl.String} | dict.fromkeys(
    ("amount", "rate", "charge"), pl.Float64
)


def specific_weights(legs: pl.DataFrame, rules: Specific) -> np.ndarray:
    """By `issuer_category`, `rating` and `years`; nothing for a leg without a category."""
    bands, weights = band_of(legs["years"], rules.months), np.zeros(len(legs))
    kinds = (
        legs.select("issuer_category", "rating")
        .with_row_index("place")
        .drop_nulls("issuer_category")
    )
    for category, rating, places in kinds.group_by("issuer_category", "rating").agg("place").rows():
        by_rating = getattr(rules, category)
        weights[places] = np.array(by_rating.get(rating, by_rating["ANY"]))[bands[places]]
    return weights


def specific_risk(legs: pl.DataFrame, rules: BlockRules) -> Charges:
    """Only positions in the identical issue offset (A.1.3). An issue that amortises is weighed
    by its final maturity (MAR40.6)."""
    legs = legs.with_columns(years=pl.coalesce("whole_years", "years"))
    keys = [*ISSUE, "issuer_category", "rating"]
    is_debt = KIND.is_in(["rate", "credit"]) & pl.col("issue").is_not_null()
    issues = net(legs["kind", *keys, "amount"].filter(is_debt), keys, "amount")
    issues = issues.with_columns(
        weight=specific_weights(issues, rules.specific), gross=AMOUNT.abs()
    )
    table = net(issues, ["issuer_category", "weight"], "gross").with_columns(
        charge=pl.col("gross") * pl.col("weight")
    )
    return Charges(
        {("interest_rate", "specific"): total(table["charge"])}, {"debt_specific_risk": table}
    )


def general_risk(legs: pl.DataFrame, rules: BlockRules, choices: BlockChoices) -> Charges:
    legs, tables = legs[[*IN_A_LADDER]].filter(KIND == "rate"), {}
    if choices.matching:
        pairs = matched_pairs(legs, rules.matching)
        tables["matched_legs"] = legs[pairs[:, 0]].select(
            "currency", "match", "notional", "years", "id", other_id=legs["id"][pairs[:, 1]]
        )
        legs = legs.filter(np.bincount(pairs.ravel(), minlength=len(legs)) == 0)
    bands, weights = rules.ladder.weigh(choices.rates, legs)
    legs = legs.with_columns(band=bands, weighted=AMOUNT * pl.Series(weights))
    is_issue, kept = pl.col("issue").is_not_null(), ("currency", "band", "amount", "weighted")
    issues = net(legs.filter(is_issue), [*ISSUE, "band"], "amount", "weighted")  # A.1.20
    legs = pl.concat([legs["issue", *kept].filter(~is_issue)[kept], issues[kept]])

    ladders, offsets = [], []
    for currency, own in split(legs, "currency").items():
        ladders.append(_ladder(currency, own, rules.ladder, choices.rates))
        long, short = ladders[-1]["weighted_long", "weighted_short"].to_numpy().T
        steps = (
            [("gross of its bands", float(abs(long - short).sum()), 1.0)]  # A.1.15
            if currency in choices.minor_currencies
            else _offsets(long, short, rules.ladder, choices.rates)
        )
        offsets += [(currency, step, amount, rate, amount * rate) for step, amount, rate in steps]
    tables["rate_offsets"] = pl.DataFrame(offsets, OFFSETS, orient="row")
    if ladders:
        tables["rate_ladder"] = pl.concat(ladders)
    return Charges({("interest_rate", "general"): total(tables["rate_offsets"]["charge"])}, tables)


def _ladder(currency: str, legs: pl.DataFrame, ladder: Ladder, method: str) -> pl.DataFrame:
    bands, count, sums = legs["band"].to_numpy(), len(ladder.zones), {}
    for prefix, column in (("", "amount"), ("weighted_", "weighted")):
        sums[f"{prefix}long"], sums[f"{prefix}short"] = long_and_short(bands, legs[column], count)
    return pl.DataFrame(
        {"currency": currency, "band": ladder.names(method), "zone": ladder.zones, **sums}
    )


def _offsets(
    long: np.ndarray, short: np.ndarray, ladder: Ladder, method: str
) -> Iterator[tuple[str, float, float]]:
    """Each step's matched amount, and its disallowance (A.1.12-13)."""
    yield "within bands", np.minimum(long, short).sum(), ladder.vertical[method]  # type: ignore[index]
    by_band, by_zone = long - short, {}
    for zone, rate in enumerate(ladder.within_zone, 1):
        own = by_band[np.array(ladder.zones) == zone]
        by_zone[zone] = own.sum()
        yield f"within zone {zone}", min(own.clip(0).sum(), (-own).clip(0).sum()), rate
    for one, other, rate in (
        (1, 2, ladder.adjacent_zones),
        (2, 3, ladder.adjacent_zones),
        (1, 3, ladder.distant_zones),
    ):
        matched = min(abs(by_zone[one]), abs(by_zone[other])) * (by_zone[one] * by_zone[other] < 0)
        for zone in (one, other):
            by_zone[zone] -= np.sign(by_zone[zone]) * matched
        yield f"between zones {one} and {other}", matched, rate
    yield "net position", abs(by_band.sum()), 1.0
