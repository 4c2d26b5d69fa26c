"""Exchange rates that the history's other pairs contradict, as when one is upside down."""

from collections import Counter
from collections.abc import Collection, Iterable

from riskgrid.errors import Findings, how_to_confirm
from riskgrid.market.fx import prices_in
from riskgrid.market.history.history import History

MOST_APART = 1.1  # times; closes in two time zones differ by far less


def check_crosses(
    history: History, factors: Iterable[str], confirmed: Collection[str], findings: Findings
) -> None:
    """Compare today's rate of each pair among these factors with the one that the rest imply."""
    rates = history.exchange_rates()
    mentions = Counter(code for pair in rates for code in (pair[:3], pair[3:]))
    for factor in factors:
        if not factor.startswith("FX/") or factor in confirmed or (pair := factor[3:]) not in rates:
            continue
        if min(mentions[pair[:3]], mentions[pair[3:]]) == 1:  # no other pair implies it
            continue
        others = {name: rate for name, rate in rates.items() if name != pair}
        implied = prices_in(pair[3:], others).get(pair[:3])
        if implied and not 1 / MOST_APART < rates[pair] / implied < MOST_APART:
            message = (
                f"is {rates[pair]:g}, but the other pairs imply {implied:.6g}; a pair is the price"
                f" of its first currency, so mend one, or {how_to_confirm(factor)}"
            )
            findings.unsettled.append(history.problem(factor, -1, message))
