"""A shard's share of the standardised approach."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.scope import ON_FUNDS, SCOPES
from riskgrid.approaches.standardised.bumps import Currencies, families, regulatory_tenors
from riskgrid.approaches.standardised.debt_jumps import NOTIONAL, OVER_PAR, DebtJumps
from riskgrid.approaches.standardised.placements import Priced
from riskgrid.approaches.standardised.residual_risk import residual_notionals
from riskgrid.approaches.standardised.share_jumps import JOINT, ShareJumps
from riskgrid.approaches.standardised.shifter import Shifter
from riskgrid.approaches.standardised.slopes import KEYS, Slopes
from riskgrid.approaches.standardised.underwriting import not_yet_counted
from riskgrid.approaches.standardised.zero_curves import ZeroCurves
from riskgrid.book.products.product import ENDS, Product
from riskgrid.dates.civil import LATEST, day_number
from riskgrid.engine.netting import Netted, Unpriceable
from riskgrid.engine.portfolio import Portfolio
from riskgrid.engine.request import Calculated, Shard
from riskgrid.grouping import add, net, split
from riskgrid.market.market import Market
from riskgrid.market.refine import with_pillars
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.rules.vocabulary import RESIDUAL_TYPES, SBM_TYPES
from riskgrid_kernels.jit import Floats

# `group` is the curve that was shifted. A curvature row holds the loss, before delta is taken off.
# A trade that never matures ends on LATEST.
SCHEMA = pl.Schema(
    {
        **dict.fromkeys(KEYS, pl.String()),
        "is_option": pl.Boolean(),
        "end_date": pl.Date(),
        "start_date": pl.Date(),  # from here to `node`, for the model of default
        "floor": pl.Float64(),
        "basket": pl.String(),  # of a position whose names' jumps do not add up
        "node": pl.Int32(),  # of that basket's grid
        "is_on_fund": pl.Boolean(),  # of a trade that no model covers, for that reason
        "amount": pl.Float64(),
    }
)

SENSITIVITIES = "sensitivities"  # the name of that table
FOR_THE_MODEL = (NOTIONAL, OVER_PAR, JOINT)  # risk types that the standardised approach lacks


@dataclass(frozen=True)
class Shifts:
    """The engine's calculator. A worker prepares it once."""

    market: Market = field(repr=False)
    targets: pl.DataFrame = field(repr=False)
    currencies: Currencies = field(repr=False)
    rules: StandardisedRules = field(repr=False)
    with_grids: bool = True  # of joint defaults, which only the default model reads

    @cached_property
    def prepared(self) -> "Sensitivities":
        return Sensitivities(self.market, self.targets, self.currencies, self.rules)

    def __getstate__(self) -> dict[str, Any]:
        return {key: own for key, own in vars(self).items() if key != "prepared"}

    def __call__(self, shard: Shard) -> Calculated:
        pv, rows = self.prepared.of(shard, with_grids=self.with_grids)
        if found := not_yet_counted(shard, self.rules):
            _, early = found
            _, less = self.prepared.of(early, with_grids=False)
            less = less.filter(pl.col("risk_type").is_in(SBM_TYPES))
            rows = pl.concat([rows, less.with_columns(-pl.col("amount"))])
        rows = rows.with_columns(is_on_fund=shard.scope == ON_FUNDS)
        return Calculated(
            {}, {SENSITIVITIES: rows.filter(SCOPES[shard.scope].sensitivities)}, {"pv": pv}
        )


class Valued(NamedTuple):
    """Some trades in today's market."""

    trades: pl.DataFrame
    pv: Floats
    ends: np.ndarray  # those beyond the capital horizon are all alike, and so can net
    priced: list[Priced]


class Sensitivities:
    def __init__(
        self,
        market: Market,
        targets: pl.DataFrame,
        currencies: Currencies,
        rules: StandardisedRules,
    ) -> None:
        self._zero_curves = ZeroCurves(market, currencies.basis_over)
        market = self._zero_curves.market
        self._market, self._rules = market, rules
        finer = with_pillars(market, regulatory_tenors(rules))
        indices = targets.filter("is_part")["group"].unique().sort().to_list()
        self._shifter = Shifter(finer, families(finer, targets, currencies, rules), indices)
        self._shares = ShareJumps(finer, targets)
        self._debt = DebtJumps(market, targets, self._shares, rules)

    def of(self, shard: Shard, *, with_grids: bool) -> tuple[Floats, pl.DataFrame]:
        """Each trade's value, and the net rows of SCHEMA."""
        netted = self._zero_curves.netted(shard)
        valued = self._valued(shard.trades, netted)
        with _under_a_shift():
            changes = [change for batch in valued.priced for change in self._shifter.shift(batch)]
            parts = [
                self._shifter.keys.rows(changes),
                *self._shares.rows(valued.priced, valued.ends, with_grids=with_grids),
                *self._by_trade(valued, netted, shard.products, with_grids),
            ]
        return valued.pv, net(_checked(parts).drop("trade"), SCHEMA.names()[:-1], "amount")

    def weighted(self, shard: Shard, slopes: Slopes) -> Floats:
        """For each trade, the sum of slope times amount over its own rows of SCHEMA."""
        netted, products = self._zero_curves.netted(shard), shard.products
        valued, count = self._valued(shard.trades, netted), len(shard.trades)
        units = {id(positions): np.zeros(len(positions.table)) for positions in netted}
        with _under_a_shift():
            for batch in valued.priced:
                units[id(batch.netted)][batch.members] = self._shifter.weigh(batch, slopes)
            shares = self._shares.weighted(valued.priced, slopes, count)
            rows = _checked(list(self._by_trade(valued, netted, products, with_grids=False)))
        shifts = sum(positions.value_by_trade(units[id(positions)], count) for positions in netted)
        rows, ends = rows.filter(~pl.col("risk_type").is_in(FOR_THE_MODEL)), valued.ends
        amounts, holder = slopes.of(rows) * rows["amount"].to_numpy(), rows["trade"].to_numpy()
        is_default = (rows["risk_type"] == "DRC_NS").to_numpy()
        scale = self._scale(rows["end_date"].to_physical().fill_null(0).to_numpy(), slopes.floor)
        by_terms = add(holder, amounts * np.where(is_default, scale, 1.0), count)
        of_shares = np.where(
            ends == day_number(LATEST), self._market.today + slopes.days_of_a_share, ends
        )
        return shifts + by_terms + shares * self._scale(of_shares, slopes.floor)

    def every_key(self) -> pl.DataFrame:
        """KEYS and `is_option` of each row that a trade can have in this market."""
        debt = self._debt.keys()
        residual = pl.DataFrame({"risk_type": list(RESIDUAL_TYPES.values())})
        return _filled([self._shifter.keys.every_key(), self._shares.keys, debt, residual]).select(
            *KEYS, "is_option"
        )

    def _scale(self, ends: np.ndarray, floor: float) -> Floats:
        """Of an exposure to default, by its maturity (MAR22.15-18)."""
        return np.clip((ends - self._market.today) / self._rules.default.horizon_days, floor, 1.0)

    def _valued(self, trades: pl.DataFrame, netted: Sequence[Netted]) -> Valued:
        portfolio = Portfolio(netted, len(trades), self._shifter.labels, self._shifter.market)
        ends = trades[ENDS].to_numpy()
        horizon = self._market.today + self._rules.default.horizon_days
        ends = np.where(ends == day_number(LATEST), ends, np.minimum(ends, horizon))
        priced = [self._shifter.priced(batch, today) for batch, today in portfolio.priced]
        return Valued(trades, portfolio.pv, ends, priced)

    def _by_trade(
        self,
        valued: Valued,
        netted: Sequence[Netted],
        products: Mapping[str, Product],
        with_grids: bool,
    ) -> Iterator[pl.DataFrame]:
        """Yield the rows that do not net position by position: of debt, and of residual risk."""
        trades = valued.trades.with_columns(pl.Series(ENDS, valued.ends), pv=valued.pv)
        by_type = split(trades.with_row_index("trade"), "type")
        yield from self._debt.rows(by_type, products, valued.priced, with_grids=with_grids)
        yield from residual_notionals(by_type, products, netted, self._market, self._rules.residual)


def _checked(parts: list[pl.DataFrame]) -> pl.DataFrame:
    rows = _filled(parts)
    if not np.isfinite(rows["amount"].to_numpy()).all():
        raise ValueError("its notional or its exposure to default is not a finite number")
    return rows


def _filled(parts: list[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat([SCHEMA.to_frame().with_row_index("trade"), *parts], how="diagonal")
    return rows.with_columns(pl.col(KEYS).fill_null(""), pl.col("is_option").fill_null(False))


@contextmanager
def _under_a_shift() -> Iterator[None]:
    try:
        yield
    except Unpriceable as error:
        places, reason, _ = error.args
        raise Unpriceable(
            places, f"{reason} under a shift of the standardised approach", None
        ) from None
