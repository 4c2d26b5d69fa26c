"""An FX smile that is quoted as at-the-money, risk reversal and butterfly."""

from collections.abc import Iterator

from riskgrid.errors import Problem
from riskgrid.market.history.cube import filled
from riskgrid.market.history.history import History
from riskgrid.market.names import AT_THE_MONEY
from riskgrid_kernels.jit import Floats

# Each pair of columns gives a call and a put, which take their places.
BECOMES = {"RR": "C", "BF": "P"}


def surfaces_in(history: History) -> set[str]:
    """Those with any risk reversal that has all it needs."""
    return {
        name.curve
        for text, name in history.names.items()
        if name.by_delta.endswith("RR") and not _lacking(text, history)
    }


def as_option(factor: str) -> str:
    """Return the name that a column of the history has once it is converted."""
    is_quote = factor.startswith("FXVOL/") and factor.count("/") == 3 and factor[-2:] in BECOMES
    return factor[:-2] + BECOMES[factor[-2:]] if is_quote else factor


def wings_in(history: History) -> set[str]:
    """Return the calls and puts that the files quote as risk reversal and butterfly."""
    quoted = (*history.names, *history.converted.quoted_as.values())
    return {*history.wings, *(as_option(name) for name in quoted if as_option(name) != name)}


def as_options(history: History, curve: str) -> dict[str, tuple[str, Floats]]:
    """By factor, the column that it takes the place of, and its levels. The butterfly is the
    smile's own: the mean of the two volatilities less that at the money."""
    found = {}
    for name in (
        own for own in history.curves[curve] if own.endswith("RR") and not _lacking(own, history)
    ):
        stem = name[:-2]
        level, skew, curvature = filled(
            history.levels([_at_the_money(name, history), name, f"{stem}BF"])
        )
        for (quoted, option), sign in zip(BECOMES.items(), (1, -1), strict=True):
            found[stem + option] = stem + quoted, level + curvature + sign * skew / 2
    return found


def faults(history: History) -> Iterator[Problem]:
    for text, name in history.names.items():
        if name.by_delta[-2:] in BECOMES and (why := _lacking(text, history)):
            yield Problem(history.problem(text, -1, "").file, why, column=text)


def _at_the_money(factor: str, history: History) -> str:
    expiry = factor.rpartition("/")[0]
    return expiry if expiry in history.names else f"{expiry}/{AT_THE_MONEY}"


def _lacking(factor: str, history: History) -> str:
    stem = factor[:-2]
    needed = _at_the_money(factor, history), *(stem + own for own in BECOMES)
    if absent := [own for own in needed if own not in history.names]:
        return f"needs {absent[0]}, which is not in the history"
    twice = [stem + own for own in BECOMES.values() if stem + own in history.names]
    return f"gives {twice[0]}, which the history has too" if twice else ""
