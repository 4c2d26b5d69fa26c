"""The shape of the standardised approach's rules, and of the choices that they leave open."""

from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from riskgrid.dates.civil import parse_tenor
from riskgrid.rules.sorting import Sorting
from riskgrid.section import Section


def _is_tenor(text: str) -> str:
    parse_tenor(text)
    return text


Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Pair = Annotated[str, Field(pattern="^[A-Z]{6}$")]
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
    pair_gamma: dict[Pair, Share] = Field(default={})


class Fx(Section):
    risk_weight: Share
    specified: tuple[str, ...]
    gamma: Share
    vega_horizon: Positive
    curvature_divisor: Positive
    pair_weight: dict[Pair, Share] = Field(default={})  # either way round, and never reduced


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
    vega_weight: dict[str, Share] = Field(default={})  # in place of what the horizon gives
    # Weights within a bucket: each of these has its own, but is aggregated in another.
    part_of: dict[str, str] = Field(default={})
    tenor_correlation_within: dict[str, Share] = Field(default={})  # one of those
    standalone_bucket: str | None = None  # each of its names is a portfolio of its own

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for bucket in self.risk_weight:
            if not {self.part_of.get(bucket, bucket), "other"} & self.name_correlation.keys():
                raise ValueError(f"the bucket {bucket} has no name_correlation")
            if self.repo_weight and bucket not in self.repo_weight:
                raise ValueError(f"the bucket {bucket} has no repo_weight")
        return self


class CoveredBonds(Section):
    bucket: str  # in which these ratings have this weight
    ratings: tuple[str, ...]
    risk_weight: Share
    other_buckets: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()  # if any, only their covered bonds have the lower LGD

    @property
    def buckets(self) -> tuple[str, ...]:
        return self.bucket, *self.other_buckets


class CreditGamma(Section):
    rating: Share
    investment_grade: tuple[str, ...]
    high_yield: dict[str, str]
    sector: dict[str, dict[str, Share]]
    same_sector: dict[str, str] = Field(default={})  # of investment grade too

    def between(self, b: str, c: str) -> float:
        """MAR21.57."""
        one, other = ((self.high_yield | self.same_sector).get(own, own) for own in (b, c))
        sector = 1.0 if one == other else self.sector.get(one, {}).get(other)
        sector = self.sector[other][one] if sector is None else sector
        differ = {b, c} & {*self.investment_grade} and {b, c} & {*self.high_yield}
        return sector * (self.rating if differ else 1.0)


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
    currency: str = "USD"  # of that
    top_may_equal: bool = False
    sector_share: Share
    index_buckets: dict[str, IndexBuckets]  # by kind of curve

    def is_for_indices(self, kind: str, bucket: str | None) -> bool:
        """Tell whether a bucket of this kind of curve holds indices alone."""
        buckets = self.index_buckets.get(kind)
        return buckets is not None and bucket in (buckets.safer, buckets.other)


class Funds(Section):
    """Those that are not looked through."""

    bars_desk: bool  # from the model; or else only the trades on the fund leave it
    high_yield: tuple[str, ...]  # rating bands
    primarily: Share  # a mandate that allows over this share in those raises the default weight


class Default(Section):
    horizon_days: Annotated[int, Field(gt=0)]
    shortest_maturity: Share
    short_index_share: Share
    securitisation_buckets: int
    sovereign_buckets: tuple[str, ...]
    municipal_buckets: tuple[str, ...]
    loss_given_default: dict[str, Share]
    risk_weight: dict[str, Share]
    floors_offsetting: bool = True  # or else `shortest_maturity` is only where nothing offsets
    zero_weight_ratings: tuple[str, ...] = ()  # at which a sovereign's zero weight is compulsory
    # By currency, the countries whose governments' debt in it has a zero weight at any rating.
    zero_weight_currencies: dict[str, tuple[str, ...]] = Field(default={})

    def days_of_a_share(self, choices: Discretions) -> int:
        """The maturity that a cash equity is given (MAR22.16)."""
        share = 1.0 if choices.equity_maturity == "1Y" else self.shortest_maturity
        return int(share * self.horizon_days)


class Residual(Section):
    exotic: Share
    other: Share
    listing_exempts: tuple[Literal["exotic", "other"], ...] = ("other",)
    exempt_types: tuple[str, ...] = ()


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
    funds: Funds
    default: Default
    residual: Residual
    sorting: Sorting
    ratings: dict[str, str] = Field(default={})  # a scale of its own, by band of MAR22.24
    multiplier: Share = 1.0  # of the sensitivities-based charge
    underwriting: tuple[Share, ...] = ()  # by business day from the commitment; then all of it

    @model_validator(mode="after")
    def _buckets_agree(self) -> Self:
        for kind, rows in self.sorting.buckets.items():
            if odd := {own.bucket for own in rows} - self.of_kind(kind).risk_weight.keys():
                raise ValueError(f"sorting.buckets.{kind}: the bucket {min(odd)} has no weight")
        for own in (self.credit, self.correlation_trading):
            buckets = [own.part_of.get(bucket, bucket) for bucket in own.risk_weight]
            for b, c in combinations(buckets if own.gamma is None else (), 2):
                try:
                    self.credit_gamma.between(b, c)
                except KeyError:
                    raise ValueError(f"credit_gamma has nothing between {b} and {c}") from None
        return self

    def of_kind(self, kind: str) -> Bucketed:
        """Of curve."""
        return {"CS": self.credit, "EQ": self.equity, "CM": self.commodity}[kind]

    def bucketed(self) -> dict[str, Bucketed]:
        """By the risk class's name in CRIF."""
        credit = {
            "CSR_NS": self.credit,
            "CSR_SC": self.correlation_trading,
            "CSR_SNC": self.securitisation,
        }
        return credit | {"EQ": self.equity, "COMM": self.commodity}
