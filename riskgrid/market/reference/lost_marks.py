"""Marks that the model needs, and that no factor of the book gets."""

from collections.abc import Collection, Iterator

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Problem, how_to_confirm
from riskgrid.market.names import KINDS
from riskgrid.market.reference.factors import MARKS, Reference, Row
from riskgrid.market.reference.spellings import mirror_of, split_name
from riskgrid.wording import listed

# Without these a factor is treated as usual, or more prudently.
HARMLESS = {"modellable": "yes", "reduced": "yes", "in_model": "yes", "idiosyncratic": "yes"}


def lost_marks(
    reference: Reference, unmatched: Collection[str], read: pl.DataFrame, confirmed: Collection[str]
) -> Iterator[Problem]:
    """Yield a problem for each unmatched row that is about a curve that the book reads, and has a
    mark that some of that curve's factors lack."""
    if not unmatched:
        return
    by_curve = dict(read.group_by("curve").agg("factor").rows())
    by_case = {curve.casefold(): curve for curve in by_curve}
    pairs = [curve for curve in sorted(by_curve) if curve.startswith("FX/")]
    for name in (name for name in unmatched if name not in confirmed):
        curve, row = split_name(name)[0], reference.rows[name]
        spellings = (by_case.get(each.casefold()) for each in (curve, mirror_of(curve) or ""))
        curves = [each for each in spellings if each] or _legs_of(curve, pairs)
        factors = [factor for each in curves for factor in by_curve[each]]
        if column := next(
            (mark for mark in MARKS if _is_lost(row, mark, factors, reference)), None
        ):
            message = (
                f"{name} is not in the history, so this mark reaches no factor; give it to those"
                f" that the book reads in its place ({listed(factors)}), or {how_to_confirm(name)}"
            )
            yield Problem(reference.file, message, row[ROW], column)


def _legs_of(cross: str, pairs: list[str]) -> list[str]:
    """Return the pairs that have a currency, or a cross's two if both are among them."""
    if not cross.startswith("FX/"):
        return []
    codes = [code.upper() for code in (cross[3:6], cross[6:]) if code]
    legs = [[pair for pair in pairs if code in (pair[3:6], pair[6:])] for code in codes]
    return [pair for leg in legs for pair in leg] if all(legs) else []


def _is_lost(row: Row, mark: str, factors: list[str], reference: Reference) -> bool:
    def usual(factor: str) -> str | None:
        if mark == "shock":
            return "relative" if KINDS[factor.partition("/")[0]].relative else "absolute"
        return "no" if mark == "idiosyncratic" else None

    if row[mark] in (None, HARMLESS.get(mark)):
        return False
    return any(reference.values(name).get(mark, usual(name)) != row[mark] for name in factors)
