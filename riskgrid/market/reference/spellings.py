"""The curve and the point that a name means, however it is spelt."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from riskgrid.dates.civil import add_tenor
from riskgrid.market.names import AT_THE_MONEY, KINDS, parse_factor

# A pillar's day; then a strike, a delta or a swap's years; then a rate's offset. A row's place may
# be shorter than a factor's, and then covers all that begin with it.
Place = tuple[float | str, ...]
PAIRS = ("FX", "FXVOL")
STRIKE_DIGITS = 4  # so that 111.11% is the inverse of 90%
WHOLE_PLACE = (0, 1.0, 0.0)  # what a factor's name leaves unsaid
OTHER_WING = str.maketrans("CP", "PC")


def split_name(text: str) -> tuple[str, list[str]]:
    """Return a name's curve, or its kind alone, and the parts that follow."""
    text = re.sub(r"(?i)^(FX(?:VOL)?/[A-Z]{3})[-/_. ]([A-Z]{3})(?=/|$)", r"\1\2", text)
    kind, *parts = (part.strip() for part in text.split("/"))
    count = 2 if kind.upper() == "CORR" else 1
    return "/".join([kind.upper(), *parts[:count]]), parts[count:]


def mirror_of(curve: str) -> str | None:
    """Return the name of a pair or of a correlation, the other way round."""
    kind, *names = curve.split("/")
    if kind in PAIRS and names and len(names[0]) == 6:
        return f"{kind}/{names[0][3:]}{names[0][:3]}"
    return f"{kind}/{names[1]}/{names[0]}" if kind == "CORR" and len(names) == 2 else None


class Curves:
    """The curves of a history, and the prefixes whose rows they take."""

    def __init__(self, curves: Iterable[str]) -> None:
        self._names = {*KINDS}
        for curve in curves:
            kind, *names = curve.split("/")
            kinds = (kind, KINDS[kind].inherits or kind)
            self._names |= {curve, *(f"{each}/{name}" for each in kinds for name in names)}
        self._by_case = defaultdict(list)
        for name in self._names:
            self._by_case[name.casefold()].append(name)

    def spelt(self, curve: str | None) -> str | None:
        """Return the history's spelling, if it has this curve, or just one that differs by case."""
        if curve is None or curve in self._names:
            return curve
        alike = self._by_case.get(curve.casefold(), ())
        return alike[0] if len(alike) == 1 else None


def place_of(kind: str, parts: Iterable[str], today: int) -> Place | None:
    """Return the place that these parts of a name give, or None if they give none."""
    return _place(kind, tuple(parts), today)


def place_of_factor(factor: str, today: int) -> Place:
    curve, parts = split_name(factor)
    place = place_of(curve.partition("/")[0], parts, today) or ()
    return (*place, *WHOLE_PLACE[len(place) :])


def mirrored(place: Place) -> Place:
    """Return the same point of the inverted pair, where a call is a put."""
    if len(place) < 2:
        return place
    day, point = place
    if isinstance(point, str):
        return day, point.translate(OTHER_WING)
    return day, round(1 / point, STRIKE_DIGITS) if point else point


@lru_cache(maxsize=4096)
def _place(kind: str, parts: tuple[str, ...], today: int) -> Place | None:
    words = [part.upper().replace(" ", "").replace("BP", "bp") for part in parts]
    if len(words) == 2 and kind != "IRVOL":
        words[1] = _point(words[1])
    name = "EURUSD" if kind in PAIRS else "EUR"
    try:
        factor = parse_factor("/".join([kind, name, *words]))
    except ValueError:
        return None
    across = factor.by_delta or round(factor.across, STRIKE_DIGITS)
    return (add_tenor(today, factor.tenor), across, factor.offset)[: len(words)] or None


def _point(word: str) -> str:
    """Return a strike or a delta as the history would have it: 25RR for 25DRR or RR25."""
    if word == AT_THE_MONEY:
        return "100%"
    word = re.sub(r"^(C|P|RR|BF)(\d+)D?$", r"\2\1", word)
    return re.sub(r"^(\d+)D(C|P|RR|BF)$", r"\1\2", word)
