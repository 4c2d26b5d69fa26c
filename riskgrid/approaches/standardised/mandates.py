"""What a fund's mandate makes of its weights (MAR21.36(2), MAR22.8).

The fund is taken to hold what costs most, as far as its mandate allows. That portfolio stands
alone, so its capital for one unit of the fund's value is a risk weight of the fund.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from riskgrid.approaches.standardised.formulas.correlations import SCENARIOS
from riskgrid.approaches.standardised.formulas.total import capital_of_desks
from riskgrid.grouping import net
from riskgrid.market.reference.funds import DIGITS, KIND_OF
from riskgrid.rules.metals import as_commodities
from riskgrid.rules.standardised import Bucketed
from riskgrid.rules.vocabulary import ALONE, KEYS, MANDATE, SCHEMA, among, tenor_labels, years
from riskgrid.rules.weights import Regime, looked_up

# `weight` is null where the fund stays an equity of the other sector.
WEIGHTS = pl.Schema(
    {"name": pl.String, "obligor": pl.String, "weight": pl.Float64, "default_weight": pl.Float64}
)
HELD, DEFAULT_WEIGHT = pl.col("held"), pl.col("default_weight")


def mandate_weights(
    mandates: pl.DataFrame,
    issuers: pl.DataFrame,
    priced_in: Mapping[str, str | None],
    regime: Regime,
) -> pl.DataFrame:
    """Return WEIGHTS for the funds among `issuers` whose mandates change their charge."""
    funds = issuers.select("name", "obligor", fund="EQ/" + pl.col("qualifier"))
    funds = funds.filter(issuers["group"].str.starts_with("EQ/")).unique("fund", keep="first")
    holdings = mandates.join(funds, on="fund", maintain_order="left").with_columns(
        priced_in=pl.col("fund").replace_strict(priced_in, default=None, return_dtype=pl.String),
        default_weight=pl.when(pl.col("asset").is_in(["equity", "bond"]))
        .then(looked_up(pl.col("rating"), regime.rules.default.risk_weight))
        .otherwise(0.0),
    )
    parts = (
        _of_hypothetical_portfolios(holdings.filter("is_approved"), regime),
        _of_high_yield_funds(holdings.filter(~pl.col("is_approved")), regime),
    )
    return pl.concat([WEIGHTS.to_frame(), *parts], how="diagonal").select(WEIGHTS.names())


def by_mandate(rows: pl.DataFrame, weights: pl.DataFrame) -> pl.DataFrame:
    """Put the rows of these funds in buckets of their own, with the weight in `credit_quality`."""
    if weights.is_empty():
        return rows

    def weight_of(name: str, column: str) -> pl.Expr:
        texts = {fund: repr(weight) for fund, weight in weights[name, column].drop_nulls().rows()}
        return pl.col("qualifier").replace_strict(texts, default=None, return_dtype=pl.String)

    weight = pl.when(among("^EQ_")).then(weight_of("name", "weight"))
    is_default = among("DRC_NS") & (pl.col("label2") == "EQUITY")
    default_weight = pl.when(is_default).then(weight_of("obligor", "default_weight"))
    return rows.with_columns(
        bucket=pl.when(weight.is_not_null())
        .then(pl.lit(MANDATE))
        .when(default_weight.is_not_null())
        .then(pl.lit(ALONE))
        .otherwise("bucket"),
        credit_quality=pl.coalesce(weight, default_weight, "credit_quality"),
    )


def _of_hypothetical_portfolios(holdings: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    if holdings.is_empty():
        return WEIGHTS.to_frame()
    places = [str(place) for place in range(len(holdings))]
    holdings = holdings.with_columns(desk=pl.Series(places))
    units = _unit_sensitivities(holdings, regime)
    holdings = holdings.with_columns(cost=_charges(units, places, regime))
    holdings = _filled(holdings, "cost", "default_weight")
    rows = units.join(holdings["desk", "fund", "held"], on="desk", maintain_order="left")
    rows = rows.with_columns(pl.col("amount") * HELD, desk="fund")
    funds = _by_fund(holdings)
    return funds.with_columns(weight=_charges(rows, funds["fund"].to_list(), regime))


def _of_high_yield_funds(holdings: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """Such a fund's default weight is the highest that its mandate allows. It is at least that of
    an unrated share, and the fund cannot lose more than it is worth."""
    rules, unrated = regime.rules.funds, regime.rules.default.risk_weight["UNRATED"]
    limits = (pl.col("limit") * pl.col("rating").is_in(rules.high_yield)).sum().over("fund")
    chosen = holdings.filter(limits.round(DIGITS) > rules.primarily)
    if chosen.is_empty():
        return WEIGHTS.to_frame()
    return _by_fund(_filled(chosen, "default_weight")).with_columns(
        DEFAULT_WEIGHT.clip(unrated, 1.0)
    )


def _filled(holdings: pl.DataFrame, *order: str) -> pl.DataFrame:
    """Add `held`: each fund buys up to its limits, the highest in this order first."""
    limit = pl.col("limit")
    room = pl.col("leverage") - (limit.cum_sum().over("fund") - limit)
    # The last keys settle ties, so that the order of the table's rows changes nothing.
    keys = ["fund", *order, "asset", "bucket", "currency", "duration"]
    return holdings.sort(keys, descending=True).with_columns(held=room.clip(0.0, limit))


def _by_fund(holdings: pl.DataFrame) -> pl.DataFrame:
    weighted = holdings.with_columns(DEFAULT_WEIGHT * HELD)
    return net(weighted, ["fund", "name", "obligor"], "default_weight")


def _charges(rows: pl.DataFrame, portfolios: list[str], regime: Regime) -> pl.Series:
    """Return each portfolio's sensitivities-based charge, before the multiplier that the fund's
    own row will get."""
    rules = regime.rules.model_copy(update={"multiplier": 1.0})
    unscaled = Regime(rules, regime.choices, regime.currency, regime.as_of)
    totals = capital_of_desks(net(rows, KEYS, "amount"), portfolios, unscaled)["totals"]
    charges = dict(totals.select("desk", pl.max_horizontal(SCENARIOS)).rows())
    return pl.Series([charges[portfolio] for portfolio in portfolios])


def _unit_sensitivities(holdings: pl.DataFrame, regime: Regime) -> pl.DataFrame:
    """Return the rows of one unit of value in each holding, under its `desk`."""
    rows = [
        (holding["desk"], *labels, "", None, amount)
        for holding in holdings.iter_rows(named=True)
        for *labels, amount in _sensitivities(holding, regime)
    ]
    return as_commodities(pl.DataFrame(rows, SCHEMA, orient="row"), regime.rules.precious_bucket)


def _sensitivities(holding: Mapping[str, Any], regime: Regime) -> Iterator[tuple]:
    """Yield the risk type, qualifier, bucket, two labels and amount. A bucket holds a single name,
    since nothing makes the fund diversify. The fund's own currency is in the bank's FX delta."""
    rules, asset, duration = regime.rules, holding["asset"], holding["duration"]
    currency = holding["currency"] or holding["priced_in"] or regime.currency
    if currency not in (holding["priced_in"], regime.currency):
        yield "FX_DELTA", currency, currency, "", "", 1.0
    if asset not in KIND_OF:
        return
    bucket = holding["bucket"] or _heaviest(rules.of_kind(KIND_OF[asset]))
    if asset == "equity":
        yield "EQ_DELTA", bucket, bucket, "", "SPOT", 1.0
    elif asset == "commodity":
        yield "COMM_DELTA", bucket, bucket, _tenor(rules.commodity.tenors, 0.0), "", 1.0
    else:
        rate_tenor = _tenor(list(rules.girr.risk_weight), duration)
        yield "GIRR_DELTA", currency, currency, rate_tenor, currency, -duration
        yield (
            "CSR_NS_DELTA",
            bucket,
            bucket,
            _tenor(rules.credit.tenors, duration),
            "BOND",
            -duration,
        )


def _heaviest(rules: Bucketed) -> str:
    weights = rules.risk_weight
    return max(weights, key=lambda bucket: (weights[bucket], bucket == rules.other_bucket))


def _tenor(tenors: Sequence[str], duration: float) -> str:
    """Return the label of the last tenor within the duration, or else of the first. Of the two on
    either side, it has the higher weight."""
    within = [tenor for tenor in tenors if years(tenor) <= duration]
    return tenor_labels(within or tenors[:1])[-1]
