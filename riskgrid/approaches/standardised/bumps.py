"""The shifts of the standardised approach (MAR21.19-25, 21.98-99), as changes to factors."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from riskgrid.dates.civil import add_tenor
from riskgrid.market.market import Market
from riskgrid.market.prescribed import BASES, curves_without_delta
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import tenor_labels, years
from riskgrid_kernels.jit import Floats

# The first is for every position; the next for those without optionality, and with it.
Purpose = Literal["sensitivity", "linear", "option"]
VEGA_SHIFT = 1e-6  # relative; small enough to give the derivative (MAR21.25)
VEGA_CLASSES = {"IRVOL": "GIRR", "CSVOL": "CSR_NS", "EQVOL": "EQ", "CMVOL": "COMM", "FXVOL": "FX"}
NAME = pl.col("group").str.extract("/(.+)")
CURRENCY = NAME.str.head(3)


class Currencies(NamedTuple):
    """What the shifts of currencies need to know beyond the curves that a book reads."""

    basis_over: str | None  # see `currency_without_basis`
    of_indices: pl.DataFrame  # see `constituents.currency_shares`


@dataclass(frozen=True)
class Family:
    """Shifts of one sort. Each group, such as a curve, has the same number of them."""

    purpose: Purpose
    keys: pl.DataFrame  # a row a (group, shift): what it measures, and `scale`, its multiplier
    groups_of: dict[str, list[int]]  # by curve; for FX also by currency
    rows: np.ndarray  # from here, an entry for each factor of each group
    group: np.ndarray
    shifts: Floats  # (entry, shift): changes of level
    is_cumulative: bool = False  # each shift includes those before it
    # For FX, (group, shift): the relative change in the currency's price.
    translation: Floats = field(default_factory=lambda: np.empty((0, 0)))
    first_key: int = 0  # where its keys begin, among those of all the families

    @property
    def width(self) -> int:
        return self.shifts.shape[1]

    def key_numbers(self, group: np.ndarray) -> np.ndarray:
        """(group, shift), among those of all the families."""
        return self.first_key + group[:, None] * self.width + np.arange(self.width)


def regulatory_tenors(rules: StandardisedRules) -> dict[str, tuple[str, ...]]:
    delta = {
        "IR": tuple(rules.girr.risk_weight),
        "CS": rules.credit.tenors,
        "CM": rules.commodity.tenors,
    }
    return delta | dict.fromkeys(VEGA_CLASSES, rules.vega.tenors)


NO_FAMILY = Family("sensitivity", pl.DataFrame(), {}, np.empty(0), np.empty(0), np.empty(0))


def families(
    market: Market, targets: pl.DataFrame, currencies: Currencies, rules: StandardisedRules
) -> list[Family]:
    """`market` has the regulatory pillars.

    `targets` has a row for each curvature factor: its `group`, `qualifier` and `shift`, and its
    `share` of the group, which is under one for the constituent of an index.
    """
    points = market.factors.with_row_index("row").with_columns(group="curve")
    found = [
        *_deltas(points, market, currencies.basis_over, rules),
        *_of_names(points, market, targets, rules),
        *_vegas(points, market, rules),
    ]
    found += [
        *_curvatures(points, targets),
        *_currencies(points, market, targets, currencies.of_indices, rules),
    ]
    return _numbered(found)


def spread_deltas(market: Market, rules: StandardisedRules) -> list[Family]:
    """Return just the shifts of credit delta, each curve as a whole, which need no bucket."""
    points = market.factors.with_row_index("row").with_columns(group="curve")
    no_indices = pl.DataFrame(schema={"group": pl.String, "is_part": bool, "in_sbm": bool})
    of_spreads = points.filter(pl.col("curve").str.starts_with("CS/"))
    return _numbered(list(_of_names(of_spreads, market, no_indices, rules)))


def _numbered(every: list[Family]) -> list[Family]:
    firsts = accumulate((len(family.keys) for family in every), initial=0)
    return [
        replace(family, first_key=first)
        for family, first in zip(every, firsts, strict=False)
        if family.keys.height
    ]


def _family(
    risk_type: str,
    points: pl.DataFrame,
    shifts: Floats,
    scale: float,
    bumps: pl.DataFrame | None = None,
    **labels: pl.Expr,
) -> Family:
    """`bumps` has the labels that differ by shift, and `labels` those that differ by group."""
    if points.is_empty():
        return NO_FAMILY
    names = points["group"].unique(maintain_order=True)
    group = points["group"].cast(pl.Enum(names)).to_physical().to_numpy().astype(int)
    groups_of = defaultdict(list)
    for curve, place in points.select("curve", place=group).unique(maintain_order=True).rows():
        groups_of[curve].append(place)
    blank = {"qualifier": NAME, "label1": pl.lit(""), "label2": pl.lit("")}
    keys = names.to_frame().with_columns(**blank | labels, risk_type=pl.lit(risk_type), scale=scale)
    if bumps is not None:
        keys = keys.drop(bumps.columns).join(bumps, how="cross", maintain_order="left_right")
    purpose: Purpose = "option" if risk_type.endswith("CURV") else "sensitivity"
    return Family(purpose, keys, dict(groups_of), points["row"].to_numpy(), group, shifts)


def _of(points: pl.DataFrame, kind: str) -> tuple[pl.DataFrame, Floats]:
    some = points.filter(pl.col("curve").str.starts_with(f"{kind}/"))
    return some, some["level"].to_numpy()[:, None]


def _hats(places: pl.Series, vertices: list[float]) -> Floats:
    """Each point's weight on each vertex: linear between them, and flat outside."""
    return np.column_stack([np.interp(places, vertices, unit) for unit in np.eye(len(vertices))])


def _by_tenor(
    points: pl.DataFrame, market: Market, tenors: tuple[str, ...]
) -> tuple[Floats, pl.DataFrame]:
    vertices: list[float] = [add_tenor(market.today, tenor) for tenor in tenors]
    return _hats(points["day"], vertices), pl.DataFrame({"label1": tenor_labels(tenors)})


def _deltas(
    points: pl.DataFrame, market: Market, basis_over: str | None, rules: StandardisedRules
) -> Iterator[Family]:
    tenors, rate, price = regulatory_tenors(rules), rules.rate_shift, rules.price_shift
    of_kind, _ = _of(points, "IR")
    hats, bumps = _by_tenor(of_kind, market, tenors["IR"])
    yield _family(
        "GIRR_DELTA", of_kind, rate * hats, 1 / rate, bumps, qualifier=CURRENCY, label2=NAME
    )

    is_zero = (pl.col("level") == 0).all().over("curve")
    factors = points.filter(~(pl.col("curve").is_in(curves_without_delta(basis_over)) & is_zero))
    over = (
        pl.when(BASES[0] == NAME).then(pl.lit(BASES[1])).otherwise(pl.lit(basis_over or BASES[0]))
    )
    for kind, risk_type, labels in (
        ("INF", "GIRR_DELTA", {"qualifier": CURRENCY, "label1": pl.lit("INFL"), "label2": NAME}),
        ("XCCY", "GIRR_DELTA", {"label1": pl.lit("XCCY"), "label2": over}),
        ("REPO", "EQ_DELTA", {"label2": pl.lit("REPO")}),
    ):
        of_kind, levels = _of(factors, kind)
        yield _family(risk_type, of_kind, np.full_like(levels, rate), 1 / rate, None, **labels)

    # Tenor upon tenor, so that an option's deltas add up to its delta to the whole curve.
    of_kind, levels = _of(points, "CM")
    hats, bumps = _by_tenor(of_kind, market, tenors["CM"])
    shifts = price * levels * hats.cumsum(axis=1)
    yield replace(_family("COMM_DELTA", of_kind, shifts, 1 / price, bumps), is_cumulative=True)


def _of_names(
    points: pl.DataFrame, market: Market, targets: pl.DataFrame, rules: StandardisedRules
) -> Iterator[Family]:
    """Credit and equity delta. A linear position's delta to an index can be shared out by weight.
    An option's is to each constituent, since curvature takes it off that one's shift (MAR21.32)."""
    parts = targets.filter("is_part", "in_sbm")

    def family(kind: str, some: pl.DataFrame, members: pl.DataFrame | None = None) -> Family:
        some, levels = _of(some, kind)
        if kind == "CS":
            risk_type, size = "CSR_NS_DELTA", rules.rate_shift
            units, bumps = _by_tenor(some, market, rules.credit.tenors)
        else:
            risk_type, size = "EQ_DELTA", rules.price_shift
            units, bumps = levels, pl.DataFrame({"label2": ["SPOT"]})
        if members is not None:
            units = np.kron(members["share"].to_numpy(), units)
            bumps = members.select("qualifier").join(
                bumps, how="cross", maintain_order="left_right"
            )
        return _family(risk_type, some, size * units, 1 / size, bumps)

    indices = points.filter(pl.col("curve").is_in(parts["group"].implode()))
    for kind in ("CS", "EQ"):
        yield family(kind, _apart(points, parts))
        yield replace(family(kind, indices), purpose="linear")
    for (index,), members in parts.group_by("group", maintain_order=True):
        yield replace(family(index[:2], points.filter(curve=index), members), purpose="option")


def _vegas(points: pl.DataFrame, market: Market, rules: StandardisedRules) -> Iterator[Family]:
    tenors = rules.vega.tenors
    for kind, risk_class in VEGA_CLASSES.items():
        some, levels = _of(points, kind)
        hats, bumps = _by_tenor(some, market, tenors)
        if kind == "IRVOL":
            underlying = _hats(some["across"], [years(tenor) for tenor in tenors])
            hats = (hats[:, :, None] * underlying[:, None, :]).reshape(len(some), len(tenors) ** 2)
            bumps = bumps.join(
                bumps.rename({"label1": "label2"}), how="cross", maintain_order="left_right"
            )
        yield _family(f"{risk_class}_VEGA", some, VEGA_SHIFT * levels * hats, 1 / VEGA_SHIFT, bumps)


def _up_and_down(sizes: Floats) -> tuple[Floats, pl.DataFrame]:
    return np.stack([sizes, -sizes], axis=-1), pl.DataFrame({"label1": ["UP", "DOWN"]})


def _sizes(points: pl.DataFrame, targets: pl.DataFrame) -> Floats:
    own = targets.filter(~pl.col("is_part"))
    return points.join(own, on="group", how="left", maintain_order="left")["shift"].to_numpy()


def _apart(points: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    return points.filter(~pl.col("curve").is_in(parts["group"].implode()))


def _curvatures(points: pl.DataFrame, targets: pl.DataFrame) -> Iterator[Family]:
    parts = targets.filter("is_part", "in_sbm")
    for kind, risk_class in (("IR", "GIRR"), ("CS", "CSR_NS"), ("CM", "COMM"), ("EQ", "EQ")):
        some, levels = _of(_apart(points, parts), kind)
        if kind == "IR":  # all the curves of a currency move together
            some = some.with_columns(group="IR/" + CURRENCY)
        shifts, ways = _up_and_down(_sizes(some, targets))
        yield _family(
            f"{risk_class}_CURV", some, shifts * (levels if kind in ("CM", "EQ") else 1), -1, ways
        )

    # A constituent's shift moves its index by its share of that shift.
    for (index,), members in parts.group_by("group", maintain_order=True):
        some, is_equity = points.filter(curve=index), index.startswith("EQ/")
        shifts, ways = _up_and_down((members["share"] * members["shift"]).to_numpy())
        bumps = members.select("qualifier").join(ways, how="cross", maintain_order="left_right")
        unit = some["level"].to_numpy() if is_equity else np.ones(len(some))
        yield _family(
            "EQ_CURV" if is_equity else "CSR_NS_CURV", some, np.outer(unit, shifts), -1, bumps
        )


def _currencies(
    points: pl.DataFrame,
    market: Market,
    targets: pl.DataFrame,
    of_indices: pl.DataFrame,
    rules: StandardisedRules,
) -> Iterator[Family]:
    """One currency moves against the reporting currency, and so does every pair that has it. An
    index that is looked through moves as its constituents' prices do in its own currency."""
    pairs, _ = _of(points, "FX")
    sides = ((CURRENCY, 1.0), (NAME.str.tail(3), -1.0))
    moved = [pairs.with_columns(code=code, share=1.0, power=power) for code, power in sides]
    moved.append(points.join(of_indices, on="curve", maintain_order="left_right"))
    entries = pl.concat(moved).with_columns(group="FX/" + pl.col("code"))
    entries = entries.filter(market.currency != NAME)
    levels, share, power = (
        entries[name].to_numpy()[:, None] for name in ("level", "share", "power")
    )
    curvature, ways = _up_and_down(_sizes(entries, targets))
    for risk_type, moves, scale, bumps in (
        ("FX_DELTA", np.full_like(levels, rules.price_shift), 1 / rules.price_shift, None),
        ("FX_CURV", curvature, -1, ways),
    ):
        family = _family(
            risk_type, entries, levels * share * ((1 + moves) ** power - 1), scale, bumps
        )
        first = np.unique(family.group, return_index=True)[1]
        by_currency = {
            entries["group"][int(entry)][3:]: [group] for group, entry in enumerate(first)
        }
        yield replace(family, groups_of=family.groups_of | by_currency, translation=moves[first])
