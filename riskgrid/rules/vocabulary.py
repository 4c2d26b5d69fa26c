"""The table of sensitivities that trades and CRIF both become, and the words in it.

| risk_type      | qualifier | bucket     | label1              | label2                  |
|----------------|-----------|------------|---------------------|-------------------------|
| GIRR_DELTA     | currency  | currency   | years, INFL or XCCY | curve                   |
| GIRR_VEGA      | currency  | currency   | years to expiry     | years, INFL or XCCY     |
| CSR_*_DELTA    | name      | number     | years               | BOND or CDS             |
| EQ_DELTA       | name      | number     |                     | SPOT or REPO            |
| COMM_DELTA     | name      | number     | years               | delivery location       |
| FX_DELTA       | currency  | currency   |                     |                         |
| other *_VEGA   | name/pair | number/pair| years to expiry     |                         |
| *_CURV         | as delta  | as delta   | UP or DOWN          | CROSS, if it may be cut |
| DRC_NS         | obligor   | its kind   |                     | seniority               |
| DRC_SNC        | tranche   | number     |                     |                         |
| DRC_SC         | series    | index      | tranche             | instrument              |

Text that does not apply is empty. `credit_quality` is a rating band, or the weight of a tranche or
of a fund.
"""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

import polars as pl
from polars import selectors

from riskgrid.dates.civil import DAYS_A_YEAR, parse_tenor
from riskgrid.rules.standardised import StandardisedRules

TEXT = ("desk", "risk_type", "qualifier", "bucket", "label1", "label2", "credit_quality")
KEYS = (*TEXT, "end_date")
SCHEMA = pl.Schema(
    {**dict.fromkeys(TEXT, pl.String()), "end_date": pl.Date(), "amount": pl.Float64()}
)

SA_CLASSES = ("GIRR", "CSR_NS", "CSR_SNC", "CSR_SC", "EQ", "COMM", "FX")
SBM_TYPES = tuple(
    f"{name}_{measure}" for name in SA_CLASSES for measure in ("DELTA", "VEGA", "CURV")
)
DEFAULT_TYPES = ("DRC_NS", "DRC_SNC", "DRC_SC")
RESIDUAL_TYPES = {"exotic": "RRAO_1_PERCENT", "other": "RRAO_01_PERCENT"}
RISK_TYPES = (*SBM_TYPES, *DEFAULT_TYPES, *RESIDUAL_TYPES.values())
DEFAULT_BUCKETS = ("Corporate", "Sovereign", "Municipal")
ALONE = "Fund"  # a further bucket of default risk, where each name stands by itself
# A further bucket of equity risk, for funds that go by their mandates. Each stands by itself, and
# has its own weight for spot delta. The rest are those of the other sector.
MANDATE = "mandate"
# The bucket of an index that is not looked through. It is charged with the corporates.
INDEX = "Index"
# A jump to default without bound nets only with its like. Each name's is a bucket: Unbounded/ACME.
UNBOUNDED = "Unbounded"
FLAT_CURVES = ("INFL", "XCCY")

RATING_BANDS = {
    "AAA": "AAA",
    "AA": r"AA[-+123]?",
    "A": r"A[-+123]?",
    "BBB": r"BBB[-+]?|BAA[123]?",
    "BB": r"BB[-+]?|BA[123]?",
    "B": r"B[-+123]?",
    "CCC": r"CCC[-+]?|CAA[123]?|CC|CA|C",
    "UNRATED": "UNRATED|NR",
    "DEFAULTED": "DEFAULTED|DEFAULT|D|SD|RD",
    "ZERO_RW": "ZERO_RW",
}


def among(pattern: str) -> pl.Expr:
    """The rows whose risk type matches, whether that column holds text or categories."""
    return pl.col("risk_type").is_in([name for name in RISK_TYPES if re.search(pattern, name)])


def without_categories(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(selectors.categorical().cast(pl.String))


@lru_cache(maxsize=1024)
def rating_band(rating: str) -> str | None:
    """The band of MAR22.24 for a rating on the usual agency scales."""
    return next(
        (band for band, form in RATING_BANDS.items() if re.fullmatch(form, rating.upper())), None
    )


def band_under(rating: str, rules: StandardisedRules) -> str | None:
    """The same for a rule set, which may have a scale of its own, and may lack a band."""
    band = rules.ratings.get(re.sub(r"[ _]", "", rating.upper())) or rating_band(rating)
    return band if band in rules.default.risk_weight else None


def not_a_rating(text: str) -> str:
    if rating_band(text):
        return f"these rules have no weight for {text}; give its rating"
    return f"'{text}' is not a rating, such as AA-, Baa2 or UNRATED"


def numbers_in(buckets: Collection[str]) -> str:
    """Such as: 1 to 11, 3a, 3b."""
    numbers = sorted(int(own) for own in buckets if own.isdigit())
    is_run = numbers == [*range(1, len(numbers) + 1)]
    named = [own for own in buckets if not (is_run and own.isdigit())]
    return ", ".join([f"1 to {len(numbers)}"] * is_run + named)


def years(tenor: str) -> float:
    months, days = parse_tenor(tenor)
    return months / 12 + days / DAYS_A_YEAR


def tenor_labels(tenors: Iterable[str]) -> list[str]:
    return [f"{years(tenor):g}" for tenor in tenors]


def labels(risk_type: str, rules: StandardisedRules) -> tuple[list[str] | None, list[str] | None]:
    """What `label1` and `label2` may be; None where it is free text."""
    risk_class, _, measure = risk_type.rpartition("_")
    expiries = tenor_labels(rules.vega.tenors)
    if measure == "CURV":
        return ["UP", "DOWN"], ["", "CROSS"] if risk_class == "FX" else [""]
    if measure == "VEGA":
        return expiries, [*expiries, *FLAT_CURVES] if risk_class == "GIRR" else [""]
    if risk_class == "GIRR":
        return [*tenor_labels(rules.girr.risk_weight), *FLAT_CURVES], None
    if risk_class in ("EQ", "FX"):
        return [""], ["SPOT", "REPO"] if risk_class == "EQ" else [""]
    return tenor_labels(rules.bucketed()[risk_class].tenors), None
