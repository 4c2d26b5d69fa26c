"""What trades lose when the issuer of their debt, or the name of their protection, defaults.

A trade's positions on the issuer's curve are lost, and all its others stay: a fee, a forward's
price, a funding leg. Debt is left with the recovery on its face, and protection pays the loss.
"""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from riskgrid.approaches.standardised.placements import Priced
from riskgrid.approaches.standardised.share_jumps import ShareJumps
from riskgrid.book.products.parts.steps import outstanding, share_outstanding, steps
from riskgrid.book.products.product import ENDS, Claim, Product, curve_name, with_reads
from riskgrid.columns import is_given, term
from riskgrid.grouping import add
from riskgrid.market.market import Market
from riskgrid.rules.standardised import StandardisedRules
from riskgrid_kernels.jit import Floats

NOTIONAL, OVER_PAR = "DRC_NOTIONAL", "DRC_OVER_PAR"
FLOORS = 100  # from nothing to the whole notional; so an LGD in whole percent is exact
OF_A_NODE = pl.col("^(basket|node)$")


class DebtJumps:
    def __init__(
        self, market: Market, issuers: pl.DataFrame, shares: ShareJumps, rules: StandardisedRules
    ) -> None:
        self._market, self._shares, self._rules = market, shares, rules
        curves = issuers.filter(~pl.col("is_part"), pl.col("group").str.starts_with("CS/"))
        self._obligor_of = dict(curves["group", "obligor"].rows())
        self._covered = curves.filter("is_covered")["group"]
        self._at_senior_lgd = curves.filter(~pl.col("may_have_covered_lgd"))["group"]
        # A row's `label1` is its trade's currency, where that may give it a zero weight.
        exempt = issuers.filter(pl.col("group").str.starts_with("CS/"))
        exempt = exempt.select("group", label1="zero_weight_currency").drop_nulls()
        self._exempt = exempt.unique(maintain_order=True)
        self._horizon = market.as_of + dt.timedelta(rules.default.horizon_days)

    def keys(self) -> pl.DataFrame:
        """Return the labels of each row that a trade can have in the standardised approach."""
        curves = [curve for curve in self._market.curves if curve.startswith("CS/")]
        issuers = pl.DataFrame({"group": curves}, {"group": pl.String})
        ranks = pl.DataFrame({"label2": list(self._rules.default.loss_given_default)})
        labels = pl.concat([issuers, self._exempt], how="diagonal").join(ranks, how="cross")
        return labels.with_columns(risk_type=pl.lit("DRC_NS"))

    def rows(
        self,
        by_type: Mapping[str, pl.DataFrame],
        products: Mapping[str, Product],
        priced: Sequence[Priced],
        *,
        with_grids: bool,
    ) -> Iterator[pl.DataFrame]:
        """Yield each trade's rows for the standardised approach, and for the model.

        The trades have their places in `trade`, and their `pv`.
        """
        debt = [type for type, trades in by_type.items() if _has_issuers(trades, products[type])]
        if not debt:
            return
        on_issuers = _value_on_issuers(priced, sum(map(len, by_type.values())))
        parts = (self._exposures(by_type[type], products[type], on_issuers) for type in debt)
        exposures = self._at_risk(pl.concat(parts).sort("trade"))
        exposures, at_nodes = self._after_shares(exposures, priced, with_grids)
        bullets = [_as_bullets(rows, self._market) for rows in (exposures, *at_nodes)]
        yield self._standardised(bullets[0])
        yield from _for_any_lgd(pl.concat(bullets, how="diagonal"))

    def _exposures(
        self, trades: pl.DataFrame, product: Product, on_issuers: Floats
    ) -> pl.DataFrame:
        """Return a row a trade. `over_par` is what a default with full recovery would lose."""
        market, claim = self._market, product.claim or Claim(since="start")
        trades, currency = with_reads(product, trades, market), pl.col("currency")
        left = share_outstanding(trades, market.today)
        if product.at_default:
            role, face, at_par = product.at_default(trades, market)
            curve, notional = pl.col(role).cast(pl.String), market.converted(face, currency)
            over_par = pl.col("pv") - market.converted(at_par, currency)
            whole = pl.when(left > 0).then(notional / left).otherwise(0.0)
        else:
            curve = curve_name("CS", claim.issuer)
            whole = market.converted(claim.face(trades, market), currency)
            notional = whole * left
            over_par = pl.lit(pl.Series(on_issuers[trades["trade"].to_numpy()]))
            if not product.booking.is_protection:
                over_par -= notional
        return trades.select(
            "trade",
            group=curve,
            currency=currency.cast(pl.String),
            seniority=term(trades, "seniority"),
            usual_seniority=pl.lit(claim.seniority, pl.String),
            start_date=term(trades, claim.since or "").cast(pl.Date),
            end_date=pl.col(ENDS).cast(pl.Date),
            face=whole,  # before any amortisation
            notional=notional,
            over_par=over_par,
            amortisation=term(trades, "amortisation").cast(pl.String),
        )

    def _at_risk(self, exposures: pl.DataFrame) -> pl.DataFrame:
        """Return those with an issuer that begin within the year, with their rank in `label2`."""
        is_covered = pl.col("group").is_in(self._covered.implode())
        by_curve = pl.when(is_covered).then(pl.lit("covered")).otherwise(pl.lit("senior"))
        seniority = pl.coalesce("seniority", "usual_seniority", by_curve)
        today = self._market.as_of
        return exposures.with_columns(
            pl.col("start_date").fill_null(today).clip(today),
            label2=seniority.str.to_uppercase().str.replace("_", "-"),
        ).filter(pl.col("group").is_not_null(), pl.col("start_date") < self._horizon)

    def _after_shares(
        self, exposures: pl.DataFrame, priced: Sequence[Priced], with_grids: bool
    ) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        """Debt that also reads shares can lose to its issuer only what their fall has left of it.

        Return the exposures once the issuer's own shares have fallen; and, if asked, what each node
        of their grids changes in those.
        """
        holders, own_falls = exposures["trade"].to_numpy(), np.zeros(len(exposures))
        at_nodes = []
        for basket, trades in self._shares.baskets_of(priced, holders).items():
            places = np.searchsorted(holders, trades)
            curves, issuer = np.unique(exposures["group"][places].to_numpy(), return_inverse=True)
            falls = np.array([basket.falls_of(self._obligor_of[curve]) for curve in curves])
            is_joint = with_grids and basket.has_grid
            scenarios = np.vstack([falls, basket.grid]) if is_joint else falls
            losses = self._shares.of_trades(priced, trades, basket, scenarios)
            own_falls[places] = losses[np.arange(len(trades)), issuer] * falls[issuer].any(axis=1)
            if is_joint:
                on_grid = losses[:, len(falls) :]
                at_nodes += _at_nodes(exposures[places], basket.name, on_grid, own_falls[places])
        return exposures.with_columns(pl.col("over_par") - own_falls), at_nodes

    def _standardised(self, exposures: pl.DataFrame) -> pl.DataFrame:
        """LGD x notional + P&L, which never changes the exposure's direction (MAR22.11)."""
        is_senior = pl.when(pl.col("group").is_in(self._at_senior_lgd.implode()), label2="COVERED")
        exposures = exposures.with_columns(
            label2=is_senior.then(pl.lit("SENIOR")).otherwise("label2")
        ).join(
            self._exempt.with_columns(currency="label1"),
            on=["group", "currency"],
            how="left",
            maintain_order="left",
        )
        lgds = self._rules.default.loss_given_default
        lgd = pl.col("label2").replace_strict(lgds, return_dtype=pl.Float64)
        jump = lgd * pl.col("notional") + pl.col("over_par")
        # It is scaled by its days at risk, which for a forward start are fewer than its maturity.
        waits = pl.col("start_date") - self._market.as_of
        return exposures.select(
            *("trade", "group", "label1", "label2"),
            risk_type=pl.lit("DRC_NS"),
            end_date=pl.col("end_date").clip(None, self._horizon) - waits,
            amount=pl.when(jump * pl.col("notional") >= 0).then(jump).otherwise(0.0),
        )


def _has_issuers(trades: pl.DataFrame, product: Product) -> bool:
    return bool(product.at_default or (product.claim and is_given(trades, product.claim.issuer)))


def _value_on_issuers(priced: Sequence[Priced], trades: int) -> Floats:
    """Return the value of each trade's positions that an issuer's default ends."""
    units: dict[int, Floats] = {}
    for batch in priced:
        is_protection = batch.netted.pricer.credit_basis == "CDS"
        reads_credit = [
            is_protection or any(curve.startswith("CS/") for curve in curves)
            for curves in batch.readers.curves
        ]
        if any(reads_credit):
            is_ended = np.array(reads_credit)[batch.readers.of_position]
            values = units.setdefault(id(batch.netted), np.zeros(len(batch.netted.table)))
            values[batch.members] = batch.today * batch.rates * is_ended
    netted = {id(batch.netted): batch.netted for batch in priced}
    each = (netted[key].value_by_trade(values, trades) for key, values in units.items())
    return sum(each, np.zeros(trades))


def _at_nodes(
    exposures: pl.DataFrame, basket: str, losses: Floats, own_falls: Floats
) -> list[pl.DataFrame]:
    """Return the exposures at each node, whose `losses` are (trade, node), less those that count
    when the issuer defaults alone."""
    trade, node = np.indices(losses.shape, np.int32).reshape(2, -1)
    rows = exposures[trade].with_columns(basket=pl.lit(basket), node=node)
    return [
        rows.with_columns(pl.col("over_par") - losses.ravel()),
        rows.with_columns(-pl.col("face", "notional"), -(pl.col("over_par") - own_falls[trade])),
    ]


def _as_bullets(exposures: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Split debt whose notional changes within the year into positions that do not.

    A repayment is held until its date, and a drawing is owed until its date. What is held shares
    the value over par, and what is owed is at par.
    """
    if not is_given(exposures, "amortisation"):
        return exposures
    cells, share = exposures["amortisation"], pl.col("share")
    change = pl.col("value") - pl.col("value").shift(fill_value=1.0).over("row")
    coming = steps(cells).with_columns(change=change)
    is_within = coming["date"] < exposures["end_date"][coming["row"]]
    coming = coming.filter(pl.col("date") > market.as_of, is_within)
    changes = add(coming["row"].to_numpy(), coming["change"].to_numpy(), len(cells))
    rows = exposures.with_row_index("row")
    lasting = rows.with_columns(share=outstanding(cells, market.today) + changes, lasts=True)
    ending = rows[coming["row"]].with_columns(
        end_date=coming["date"], share=-coming["change"], lasts=False
    )
    held = share.clip(0.0).sum().over("row")
    weight = pl.when(held > 0).then(share.clip(0.0) / held).otherwise(pl.col("lasts"))
    bullets = pl.concat([lasting, ending]).with_columns(
        notional=pl.col("face") * share, over_par=pl.col("over_par") * weight
    )
    return bullets.filter(pl.col("start_date") < pl.col("end_date")).select(exposures.columns)


def _for_any_lgd(trades: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The model draws its own LGDs. A position then loses OVER_PAR, and NOTIONAL times the LGD
    above its `floor`: what its price has lost already cannot turn into a gain (MAR33.38(1)).

    The notional is shared between the two nearest of a few floors, so that positions can net.
    """
    notional, over_par = pl.col("notional"), pl.col("over_par")
    is_under_par = notional * over_par < 0
    lost = pl.when(is_under_par).then(-over_par / notional).otherwise(0.0).clip(0, 1) * FLOORS
    lower = lost.floor()
    for risk_type, floor, amount in (
        (OVER_PAR, pl.lit(0.0), pl.when(is_under_par).then(0.0).otherwise(over_par)),
        (NOTIONAL, lower, notional * (1 - (lost - lower))),
        (NOTIONAL, lower + 1, notional * (lost - lower)),
    ):
        yield trades.select(
            *("trade", "group", "label2", "start_date", "end_date", OF_A_NODE),
            risk_type=pl.lit(risk_type),
            floor=floor / FLOORS,
            amount=amount,
        ).filter(pl.col("amount") != 0)
