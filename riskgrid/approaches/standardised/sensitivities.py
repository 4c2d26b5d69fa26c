"""A shard's share of the standardised approach."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from riskgrid.approaches.scope import SCOPES
from riskgrid.approaches.standardised.bumps import families, regulatory_tenors
from riskgrid.approaches.standardised.exposures import NOTIONAL, OVER_PAR, exposures
from riskgrid.approaches.standardised.shifter import Shifter
from riskgrid.approaches.standardised.slopes import KEYS, Slopes
from riskgrid.approaches.standardised.underwriting import not_yet_counted
from riskgrid.book.products.product import ENDS, Product
from riskgrid.dates.civil import LATEST, day_number
from riskgrid.engine.netting import Netted, Unpriceable
from riskgrid.engine.portfolio import Portfolio
from riskgrid.engine.request import Calculated, Shard
from riskgrid.grouping import add, net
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
        "start_date": pl.Date(),  # this and `floor` are for the model of default
        "end_date": pl.Date(),
        "floor": pl.Float64(),
        "amount": pl.Float64(),
    }
)


SENSITIVITIES = "sensitivities"  # the name of that table


@dataclass(frozen=True)
class Shifts:
    """The engine's calculator. A worker prepares it once."""

    market: Market = field(repr=False)
    targets: pl.DataFrame = field(repr=False)
    rules: StandardisedRules = field(repr=False)

    @cached_property
    def prepared(self) -> "Sensitivities":
        return Sensitivities(self.market, self.targets, self.rules)

    def __getstate__(self) -> dict[str, Any]:
        return {key: own for key, own in vars(self).items() if key != "prepared"}

    def __call__(self, shard: Shard) -> Calculated:
        pv, rows = self.prepared.of(shard.trades, shard.netted, shard.products)
        if found := not_yet_counted(shard, self.rules):
            _, early = found
            _, less = self.prepared.of(early.trades, early.netted, early.products)
            less = less.filter(pl.col("risk_type").is_in(SBM_TYPES))
            rows = pl.concat([rows, less.with_columns(-pl.col("amount"))])
        return Calculated(
            {}, {SENSITIVITIES: rows.filter(SCOPES[shard.scope].sensitivities)}, {"pv": pv}
        )


class Sensitivities:
    def __init__(self, market: Market, targets: pl.DataFrame, rules: StandardisedRules) -> None:
        self._market, self._rules = market, rules
        finer = with_pillars(market, regulatory_tenors(rules))
        indices = targets.filter("is_part")["group"].unique().sort().to_list()
        self._shifter = Shifter(finer, families(finer, targets, rules), indices)

    def of(
        self, trades: pl.DataFrame, netted: Sequence[Netted], products: Mapping[str, Product]
    ) -> tuple[Floats, pl.DataFrame]:
        """Each trade's value, and the net rows of SCHEMA."""
        portfolio, ends = self._valued(trades, netted)
        with _under_a_shift():
            changes = [
                own
                for batch, today in portfolio.priced
                for own in self._shifter.shift(batch, today, ends)
            ]
        shifted = self._shifter.keys.rows(changes)
        rows = self._with_exposures([shifted], trades, products, portfolio, ends).drop("trade")
        return portfolio.pv, net(rows, SCHEMA.names()[:-1], "amount")

    def weighted(
        self,
        trades: pl.DataFrame,
        netted: Sequence[Netted],
        products: Mapping[str, Product],
        slopes: Slopes,
    ) -> Floats:
        """For each trade, the sum of slope times amount over its own rows of SCHEMA."""
        (portfolio, ends), count = self._valued(trades, netted), len(trades)
        units = {id(own): np.zeros((2, len(own.table))) for own in netted}
        with _under_a_shift():
            for batch, today in portfolio.priced:
                units[id(batch.netted)][:, batch.members] = self._shifter.weigh(
                    batch, today, slopes
                )
        shifts, shares = (
            sum(own.value_by_trade(units[id(own)][part], count) for own in netted)
            for part in (0, 1)
        )
        rows = self._with_exposures([], trades, products, portfolio, ends).filter(
            ~pl.col("risk_type").is_in([NOTIONAL, OVER_PAR])
        )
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
        issuers = pl.DataFrame(
            {"group": [c for c in self._market.curves if c.startswith("CS/")]}, {"group": pl.String}
        )
        ranks = pl.DataFrame({"label2": list(self._rules.default.loss_given_default)})
        debt = issuers.join(ranks, how="cross").with_columns(risk_type=pl.lit("DRC_NS"))
        residual = pl.DataFrame({"risk_type": list(RESIDUAL_TYPES.values())})
        return _filled([self._shifter.keys.every_key(), debt, residual]).select(*KEYS, "is_option")

    def _scale(self, ends: np.ndarray, floor: float) -> Floats:
        """Of an exposure to default, by its maturity (MAR22.15-18)."""
        return np.clip((ends - self._market.today) / self._rules.default.horizon_days, floor, 1.0)

    def _valued(
        self, trades: pl.DataFrame, netted: Sequence[Netted]
    ) -> tuple[Portfolio, np.ndarray]:
        """With each trade's end. Those beyond the capital horizon are all alike, and so can net."""
        portfolio = Portfolio(netted, len(trades), self._shifter.labels, self._shifter.market)
        ends = trades[ENDS].to_numpy()
        horizon = self._market.today + self._rules.default.horizon_days
        return portfolio, np.where(ends == day_number(LATEST), ends, np.minimum(ends, horizon))

    def _with_exposures(
        self,
        parts: list[pl.DataFrame],
        trades: pl.DataFrame,
        products: Mapping[str, Product],
        portfolio: Portfolio,
        ends: np.ndarray,
    ) -> pl.DataFrame:
        valued = trades.with_columns(pl.Series(ENDS, ends), pv=portfolio.pv).with_row_index("trade")
        rows = _filled([*parts, *exposures(valued, products, self._market, self._rules)])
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
