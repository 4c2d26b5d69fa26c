"""Which factor lends its moves to one with a short history (MAR31.26(7))."""

import polars as pl

from riskgrid.columns import ROW
from riskgrid.errors import Findings, Problem, did_you_mean
from riskgrid.inputs.factors import Reference


def choose_proxies(
    factors: pl.DataFrame, known: pl.DataFrame, reference: Reference, findings: Findings
) -> dict[str, str]:
    """For each of `factors` that has one, its proxy among `known`.

    A row for a prefix may name a prefix: `CS/NEW/5Y` then borrows from `CS/SECTOR/5Y`.
    """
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
