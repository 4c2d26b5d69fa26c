"""Risk-factor names: `KIND/NAME[/TENOR]`."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from riskgrid.dates.civil import parse_tenor
from riskgrid.errors import did_you_mean

CURRENCY = r"[A-Z]{3}"
PAIR = r"[A-Z]{6}"


@dataclass(frozen=True)
class Kind:
    risk_class: str
    relative: bool  # the default shock
    aspect: Literal["level", "volatility", "carry"] = "level"
    has_tenor: bool = True
    name_pattern: str = r".+"
    inherits: str | None = None  # the kind whose reference data this one takes
    sign: Literal["any", "positive", "not negative"] = "any"


KINDS = {
    "IR": Kind("interest_rate", False, name_pattern=CURRENCY),
    "CS": Kind("credit_spread", False),
    "FX": Kind("fx", True, has_tenor=False, name_pattern=PAIR, sign="positive"),
    "EQ": Kind("equity", True, has_tenor=False, sign="positive"),
    "CM": Kind("commodity", True),
    "FXVOL": Kind("fx", True, "volatility", name_pattern=PAIR, inherits="FX", sign="not negative"),
    "EQVOL": Kind("equity", True, "volatility", inherits="EQ", sign="not negative"),
    "CMVOL": Kind("commodity", True, "volatility", inherits="CM", sign="not negative"),
}


class FactorName(NamedTuple):
    kind: str
    name: str
    tenor: str = "0D"

    @property
    def curve(self) -> str:
        """The curve that the factor is a point of. A spot price is a curve of one point."""
        return f"{self.kind}/{self.name}"


def parse_factor(text: str) -> FactorName:
    """Split a factor's name; the ValueError says what is wrong with it."""
    prefix, *parts = text.split("/")
    kind = KINDS.get(prefix)
    if kind is None:
        hint = did_you_mean(prefix, KINDS) or f"; the kinds are {', '.join(KINDS)}"
        raise ValueError(f"{prefix} is not a kind of risk factor{hint}")
    if len(parts) != 1 + kind.has_tenor:
        raise ValueError(f"the form is {prefix}/NAME{'/TENOR' if kind.has_tenor else ''}")
    if not re.fullmatch(kind.name_pattern, parts[0]):
        example = "EURUSD" if kind.name_pattern == PAIR else "USD"
        raise ValueError(f"{prefix} needs a name such as {example}, not '{parts[0]}'")
    if kind.has_tenor:
        parse_tenor(parts[1])
    return FactorName(prefix, *parts)
