"""The shape of the standardised approach's rules, and of the choices that they leave open."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from riskgrid.dates.civil import parse_tenor
from riskgrid.section import Section


def _is_tenor(text: str) -> str:
    parse_tenor(text)
    return text


Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Tenor = Annotated[str, AfterValidator(_is_tenor)]


class Discretions(Section):
    """The `[standardised]` table of a job."""

    reduced_weights: bool = True  # MAR21.44, 21.88
    covered_bonds: bool = True  # MAR21.53, footnote 17
    zero_weight_sovereigns: bool | list[str] = False  # MAR22.7; all, or these obligors
    fx_curvature_divisor: bool = False  # MAR21.98
    equity_maturity: Literal["1Y", "3M"] = "1Y"  # MAR22.16
    keep_whole: list[str] = Field(default=[])  # indices not looked through, MAR21.31


class Vega(Section):
    tenors: tuple[Tenor, ...]
    sigma: Share
    base_horizon: Positive
    decay: Share


class Girr(Section):
    risk_weight: dict[Tenor, Share]
    inflation_weight: Share
    basis_weight: Share
    specified: tuple[str, ...]
    curve_correlation: Share
    tenor_decay: Share
    tenor_floor: Share
    inflation_correlation: Share
    basis_correlation: Share
    gamma: Share
    vega_horizon: Positive


class Fx(Section):
    risk_weight: Share
    specified: tuple[str, ...]
    gamma: Share
    vega_horizon: Positive
    curvature_divisor: Positive


class Bucketed(Section):
    """A risk class with numbered buckets. In a table by bucket, `other` is all the rest."""

    risk_weight: dict[str, Share]
    repo_weight: dict[str, Share] = Field(default={})
    tenors: tuple[Tenor, ...] = ()
    name_correlation: dict[str, Share]
    tenor_correlation: Share
    basis_correlation: Share = 1.0
    vega_horizon: dict[str, Positive]
    other_bucket: str | None = None  # adds absolute values
    other_is_added: bool = False  # outside the root
    gamma: Share | None = None  # none: by `credit_gamma`
    uncorrelated_bucket: str | None = None
    index_buckets: tuple[str, ...] = ()
    index_gamma: Share = 0.0
    index_to_name_gamma: Share = 0.0


class CoveredBonds(Section):
    bucket: str
    ratings: tuple[str, ...]
    risk_weight: Share


class CreditGamma(Section):
    rating: Share
    investment_grade: tuple[str, ...]
    high_yield: dict[str, str]
    sector: dict[str, dict[str, Share]]


class IndexBuckets(Section):
    safer: str
    other: str
    buckets: tuple[str, ...]


class LookThrough(Section):
    fewest_constituents: int
    largest_weight: Share
    top_share: Share
    top_weight: Share
    smallest_market_cap: float
    sector_share: Share
    index_buckets: dict[str, IndexBuckets]  # by kind of curve


class Default(Section):
    horizon_days: Annotated[int, Field(gt=0)]
    shortest_maturity: Share
    short_index_share: Share
    securitisation_buckets: int
    sovereign_buckets: tuple[str, ...]
    municipal_buckets: tuple[str, ...]
    loss_given_default: dict[str, Share]
    risk_weight: dict[str, Share]

    def days_of_a_share(self, choices: Discretions) -> int:
        """The maturity that a cash equity is given (MAR22.16)."""
        share = 1.0 if choices.equity_maturity == "1Y" else self.shortest_maturity
        return int(share * self.horizon_days)


class Residual(Section):
    exotic: Share
    other: Share


class StandardisedRules(Section):
    rate_shift: Positive
    price_shift: Positive
    high_multiplier: Positive
    low_multiplier: Share
    reduction: Positive
    precious_bucket: str
    vega: Vega
    girr: Girr
    fx: Fx
    credit: Bucketed
    correlation_trading: Bucketed
    securitisation: Bucketed
    equity: Bucketed
    commodity: Bucketed
    covered_bonds: CoveredBonds
    credit_gamma: CreditGamma
    look_through: LookThrough
    default: Default
    residual: Residual

    def bucketed(self) -> dict[str, Bucketed]:
        """By the risk class's name in CRIF."""
        credit = {
            "CSR_NS": self.credit,
            "CSR_SC": self.correlation_trading,
            "CSR_SNC": self.securitisation,
        }
        return credit | {"EQ": self.equity, "COMM": self.commodity}
