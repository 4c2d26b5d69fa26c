"""The columns of the reference data that say how a curve is quoted."""

from riskgrid.columns import Rare
from riskgrid_kernels.conventions import DAY_COUNTS, FREQUENCIES, LONGEST_LAG

QUOTES = {
    "discount_factor": ("IR", "XCCY", "DIV", "REPO"),
    "par_yield": ("IR",),
    "par_swap": ("IR",),
    "par_spread": ("CS",),
}
COLUMNS = (
    Rare("quote", choices=("zero", *QUOTES)),
    Rare("interpolation", choices=("linear", "log_linear")),
    *(
        Rare(f"quote_{name}", choices=tuple(FREQUENCIES))
        for name in ("frequency", "float_frequency")
    ),
    Rare("quote_day_count", choices=DAY_COUNTS),
    Rare("quote_calendar"),
    Rare("quote_discount_curve"),
    Rare("quote_recovery", "number", between=(0, 0.99)),
    Rare("quote_delta", choices=("spot", "forward")),
    Rare("spot_days", "integer", between=(0, LONGEST_LAG)),
    Rare("premium_adjusted", choices=("yes", "no")),
    Rare("futures_volatility", "number", between=(0, 0.1)),
    Rare("futures_mean_reversion", "number", between=(-0.1, 2)),
)
# The kinds of curve, or the quotes, that each column is for.
KINDS_OF = {
    "interpolation": ("IR", "XCCY", "INF", "CS", "DIV", "REPO"),
    **dict.fromkeys(("quote_frequency", "quote_day_count"), ("par_yield", "par_swap")),
    "quote_float_frequency": ("par_swap",),
    **dict.fromkeys(("quote_calendar", "spot_days"), ("par_yield", "par_swap", "FX")),
    "quote_discount_curve": ("par_swap", "par_spread"),
    "quote_recovery": ("par_spread",),
    **dict.fromkeys(("quote_delta", "premium_adjusted"), ("FXVOL",)),
    **dict.fromkeys(("futures_volatility", "futures_mean_reversion"), ("IR",)),
}
