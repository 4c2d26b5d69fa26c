"""A shard's share of the standardised approach."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from riskgrid.dates.civil import LATEST, day_number
from riskgrid.grouping import net
from riskgrid.instruments.product import ENDS, Product
from riskgrid.market.market import Market
from riskgrid.market.refine import with_pillars
from riskgrid.revaluation.exposures import exposures
from riskgrid.revaluation.local import KEYS, Shifter
from riskgrid.revaluation.netting import Netted, Unpriceable
from riskgrid.revaluation.portfolio import Portfolio
from riskgrid.rules.standardised import StandardisedRules
from riskgrid.scenarios.bumps import families, regulatory_tenors
from riskgrid_kernels.jit import Floats

# `group` is the curve that was shifted. A curvature row holds the loss, before delta is taken off.
# A trade that never matures ends on LATEST.
SCHEMA = pl.Schema(
    {
        **dict.fromkeys(KEYS, pl.String()),
        "is_option": pl.Boolean(),
        "end_date": pl.Date(),
        "amount": pl.Float64(),
    }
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
        shifter = self._shifter
        portfolio = Portfolio(netted, len(trades), shifter.labels, shifter.market)
        # Maturities beyond the capital horizon are all alike, and so can net.
        ends, horizon = (
            trades[ENDS].to_numpy(),
            self._market.today + self._rules.default.horizon_days,
        )
        ends = np.where(ends == day_number(LATEST), ends, np.minimum(ends, horizon))
        try:
            parts = [
                rows
                for batch, today in portfolio.priced
                for rows in shifter.shift(batch, today, ends)
            ]
        except Unpriceable as error:
            places, reason, _ = error.args
            raise Unpriceable(
                places, f"{reason} under a shift of the standardised approach", None
            ) from None
        valued = trades.with_columns(pl.Series(ENDS, ends), pv=portfolio.pv)
        parts += exposures(valued, products, self._market, shifter.rates, self._rules)

        rows = pl.concat([SCHEMA.to_frame(), *parts], how="diagonal")
        if not np.isfinite(rows["amount"].to_numpy()).all():
            raise ValueError("its notional or its exposure to default is not a finite number")
        rows = rows.with_columns(pl.col(KEYS).fill_null(""), pl.col("is_option").fill_null(False))
        return portfolio.pv, net(rows, SCHEMA.names()[:-1], "amount")
