"""Risk-factor names: `KIND/NAME[/TENOR[/POINT[/STRIKE]]]`."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from riskgrid.currencies import CURRENCY
from riskgrid.dates.civil import DAYS_A_YEAR, parse_tenor
from riskgrid.errors import did_you_mean

PAIR = r"[A-Z]{6}"
INDEX = r"[A-Z]{3}([-_.].+)?"  # a currency, or one of its further curves
AT_THE_MONEY = "ATM"
BY_DELTA = r"ATM|([1-4]\d|[1-9])(C|P|RR|BF)"  # a call, put, risk reversal or butterfly
EXAMPLES = {CURRENCY: "USD", PAIR: "EURUSD", INDEX: "EUR or EUR-EURIBOR6M"}


@dataclass(frozen=True)
class Kind:
    risk_class: str
    relative: bool  # the default shock
    aspect: Literal["level", "volatility", "carry", "correlation"] = "level"
    name_pattern: str = r".+"
    has_tenor: bool = True
    across: Literal["STRIKE", "TENOR"] | None = None  # a surface's second, optional axis
    inherits: str | None = None  # the kind whose reference data this one takes
    sign: Literal["any", "positive", "not negative"] = "any"


def _volatility(
    risk_class: str,
    of: str,
    name_pattern: str = r".+",
    across: Literal["STRIKE", "TENOR"] | None = "STRIKE",
) -> Kind:
    return Kind(risk_class, True, "volatility", name_pattern, True, across, of, "not negative")


KINDS = {
    "IR": Kind("interest_rate", False, name_pattern=INDEX),
    "XCCY": Kind("interest_rate", False, name_pattern=CURRENCY),
    "INF": Kind("interest_rate", False, name_pattern=INDEX),
    "CS": Kind("credit_spread", False),
    "FX": Kind("fx", True, name_pattern=PAIR, has_tenor=False, sign="positive"),
    "EQ": Kind("equity", True, has_tenor=False, sign="positive"),
    "DIV": Kind("equity", False, "carry", inherits="EQ"),
    "REPO": Kind("equity", False, "carry", inherits="EQ"),
    "CORR": Kind("equity", False, "correlation", has_tenor=False, inherits="EQ"),
    "CM": Kind("commodity", True),
    "IRVOL": _volatility("interest_rate", "IR", CURRENCY, "TENOR"),
    "CSVOL": _volatility("credit_spread", "CS", across=None),
    "FXVOL": _volatility("fx", "FX", PAIR),
    "EQVOL": _volatility("equity", "EQ"),
    "CMVOL": _volatility("commodity", "CM"),
}


class FactorName(NamedTuple):
    kind: str
    name: str
    tenor: str = "0D"
    across: float = 1.0  # strike as a share of today's price, or the underlying's years
    offset: float = 0.0  # of a rate's volatility: strike less forward
    by_delta: str = ""  # of an exchange rate's, such as 25C; `across` then changes by the day

    @property
    def curve(self) -> str:
        """The curve or surface that the factor is a point of. A spot price is a single point."""
        return f"{self.kind}/{self.name}"


class FactorNames(Mapping[str, FactorName]):
    """Each is parsed when it is asked for, since most tasks that are sent them ask for few."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)

    def __getitem__(self, name: str) -> FactorName:
        if name not in self._names:
            raise KeyError(name)
        return parse_factor(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@lru_cache(maxsize=2**20)
def parse_factor(text: str) -> FactorName:
    """Split a factor's name; the ValueError says what is wrong with it."""
    prefix, *parts = text.split("/")
    kind = KINDS.get(prefix)
    if kind is None:
        hint = did_you_mean(prefix, KINDS) or f"; the kinds are {', '.join(KINDS)}"
        raise ValueError(f"{prefix} is not a kind of risk factor{hint}")
    if prefix == "CORR":
        if len(parts) != 2 or len({*parts} - {""}) != 2:
            raise ValueError("the form is CORR/SHARE/OTHER")
        return FactorName(prefix, "/".join(parts))
    if prefix == "IRVOL" and len(parts) == 4:
        return parse_factor(text.rpartition("/")[0])._replace(offset=_offset(parts[3]))
    if prefix == "FXVOL" and len(parts) == 3 and re.fullmatch(BY_DELTA, parts[2]):
        return parse_factor(text.rpartition("/")[0])._replace(by_delta=parts[2])
    if len(parts) != 1 + kind.has_tenor and not (kind.across and len(parts) == 3):
        tenor = f"/EXPIRY[/{kind.across}]" if kind.across else "/TENOR" * kind.has_tenor
        raise ValueError(f"the form is {prefix}/NAME{tenor}")
    name, tenor, across = [*parts, "", ""][:3]
    if not re.fullmatch(kind.name_pattern, name):
        example = EXAMPLES.get(kind.name_pattern, "ACME")
        raise ValueError(f"{prefix} needs a name such as {example}, not '{name}'")
    if not kind.has_tenor:
        return FactorName(prefix, name)
    parse_tenor(tenor)
    return FactorName(prefix, name, tenor, _across(across, kind) if len(parts) == 3 else 1.0)


def _across(text: str, kind: Kind) -> float:
    if kind.across == "TENOR":
        months, days = parse_tenor(text)
        return months / 12 + days / DAYS_A_YEAR
    if not re.fullmatch(r"\d+(\.\d+)?%", text):
        hint = ", nor a delta such as 25C, 25P, 25RR, 25BF or ATM" * (kind.inherits == "FX")
        raise ValueError(f"{text} is not a strike as a share of today's price, such as 90%{hint}")
    return float(text[:-1]) / 100


def _offset(text: str) -> float:
    if not re.fullmatch(rf"[-+]?\d+(\.\d+)?bp|{AT_THE_MONEY}", text):
        raise ValueError(f"{text} is not a strike less the forward, such as +100bp or -50bp")
    return 0.0 if text == AT_THE_MONEY else float(text[:-2]) / 10_000
