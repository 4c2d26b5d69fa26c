"""Which factor lends its moves to another, and in which scenarios (MAR31.26(6)-(7))."""

from collections.abc import Collection, Mapping

import numpy as np
import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem, did_you_mean
from riskgrid.market.history.history import History
from riskgrid.market.reference.factors import Reference
from riskgrid.rules.model import Rules


def choose_proxies(
    factors: pl.DataFrame, known: pl.DataFrame, reference: Reference, findings: Findings
) -> dict[str, str]:
    """For each of `factors` that has one, its proxy among `known`.

    A row for a prefix may name a prefix: `CS/NEW/5Y` then borrows from `CS/SECTOR/5Y`.
    """
    if not any(row["proxy"] for row in reference.rows.values()):
        return {}
    relative, proxies = dict(known["factor", "relative"].rows()), {}
    for factor in factors["factor"]:
        row = next(
            (r for r, inherited in reference.sources(factor) if r["proxy"] and not inherited), None
        )
        if row is None:
            continue
        same_point = row["proxy"] + factor.removeprefix(row["factor"])
        proxy = row["proxy"] if row["proxy"] in relative else same_point
        if proxy == factor:  # the row covers the proxy too
            continue
        if proxy not in relative:
            fault = f"is not in the history{did_you_mean(proxy, relative)}"
        elif relative[proxy] != relative[factor]:
            fault = "is not shocked in the same way; both must be absolute, or both relative"
        else:
            proxies[factor] = proxy
            continue
        message = f"{proxy}, the proxy of {factor}, {fault}"
        findings.errors.append(Problem(reference.file, message, row[ROW], "proxy"))
    return proxies


def with_known_basis(
    proxies: Mapping[str, str], factors: pl.DataFrame, history: History, rules: Rules
) -> dict[str, str]:
    """Return the proxies, but for sparse factors whose basis has too few returns this year.

    Such a factor may take its standardised weight, which is for its whole move. Its proxy's move
    in ES would then count a part of that twice.
    """
    sparse = [name for name in factors.filter("is_sparse")["factor"] if name in proxies]
    if not (sparse and rules.ses.calibration):
        return dict(proxies)
    rows = np.arange(len(history.dates))[-rules.es.window :]
    lending, places = np.unique([proxies[name] for name in sparse], return_inverse=True)
    levels = history.levels(sparse, rows) + history.levels(lending.tolist(), rows)[places]
    returns = np.isfinite(levels).sum(axis=1) - 1
    unknown = {*np.array(sparse)[returns < rules.ses.calibration.fewest_returns].tolist()}
    return {name: proxy for name, proxy in proxies.items() if name not in unknown}


def with_stand_ins(
    factors: pl.DataFrame, proxies: Mapping[str, str], late: Collection[str]
) -> pl.DataFrame:
    """Adds `stand_in`, the proxy that the reduced set holds in a factor's place; and `is_split`,
    for a non-modellable factor that moves as its proxy in all of ES, and leaves its basis to SES.

    `factors` has the proxies too. The `late` ones begin after the stress scenarios do.
    """
    lent = factors.select(
        pl.col("factor", "risk_class", "modellable", "reduced", "horizon").name.prefix("proxy_")
    )
    proxy = pl.col("factor").replace_strict(dict(proxies), default=None, return_dtype=pl.String)
    factors = factors.with_columns(proxy_factor=proxy).join(
        lent, on="proxy_factor", how="left", maintain_order="left"
    )
    is_split = (
        pl.col("stress_bucket").is_not_null()
        & pl.col("proxy_modellable")
        & (pl.col("risk_class") == pl.col("proxy_risk_class"))
    ).fill_null(False)
    is_mapped = pl.col("modellable") & (
        pl.when("reduced")
        .then(pl.col("factor").is_in(pl.Series(list(late), dtype=pl.String).implode()))
        .otherwise(pl.col("proxy_modellable") & pl.col("proxy_reduced"))
    )
    stand_in = pl.when(is_split | is_mapped).then("proxy_factor")
    return factors.with_columns(
        stand_in=stand_in,
        is_split=is_split,
        in_es=pl.col("modellable") | is_split,
        in_reduced_set=pl.when(is_split)
        .then("proxy_reduced")
        .otherwise(pl.col("modellable") & (pl.col("reduced") | stand_in.is_not_null())),
        horizon=pl.max_horizontal("horizon", pl.when(is_split).then("proxy_horizon")),
    ).drop(lent.columns)


def lenders(factors: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """The stand-ins of `factors`, each marked for the windows that its borrowers move in."""
    needs = (
        factors.drop_nulls("stand_in")
        .group_by(factor="stand_in")
        .agg(pl.col("ses_class").drop_nulls().first(), is_stressed=pl.col("in_reduced_set").any())
    )
    return known.join(needs, on="factor", maintain_order="left")
