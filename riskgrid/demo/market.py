"""The synthetic market: its history and its reference data."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import polars as pl

from riskgrid.dates.civil import parse_tenor
from riskgrid.demo.economy import Economy
from riskgrid_kernels.jit import Floats

# Currency: its typical rate, and its units per dollar.
CURRENCIES = {
    "USD": (0.038, 1.0),
    "EUR": (0.022, 0.87),
    "GBP": (0.039, 0.76),
    "JPY": (0.006, 152.0),
    "CHF": (0.002, 0.81),
    "CAD": (0.029, 1.39),
    "AUD": (0.040, 1.52),
    "MXN": (0.080, 18.4),
    "ZAR": (0.075, 17.2),
    "PLN": (0.045, 3.66),
    "CZK": (0.037, 21.0),
}
MAJORS = ("USD", "EUR", "GBP", "JPY")
# Commodity: its price, bucket and volatility.
COMMODITIES = {
    "CRUDE": (68.0, 2, 0.30),
    "DIESEL": (690.0, 2, 0.28),
    "GAS": (3.6, 6, 0.42),
    "POWER": (85.0, 3, 0.40),
    "GOLD": (3400.0, 7, 0.14),
    "SILVER": (41.0, 7, 0.24),
    "COPPER": (9900.0, 5, 0.20),
    "WHEAT": (5.4, 8, 0.24),
    "COFFEE": (3.3, 10, 0.28),
}
RATE_TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "10Y", "15Y", "20Y", "30Y")
SPREAD_TENORS = ("6M", "1Y", "3Y", "5Y", "10Y")
FORWARD_TENORS = ("0D", "3M", "6M", "1Y", "2Y", "3Y")
EXPIRIES = ("1M", "6M", "1Y", "3Y")
STRIKES = {"80%": 1.3, "100%": 1.0, "120%": 0.9}  # and the volatility there, over at-the-money
SWAP_TENORS = {"3M": 0.85, "2Y": 1.0, "10Y": 1.05}
INDEX_SIZE = 50
BASKET_SHARES = ("INDEX_USD", "SHARE0000", "SHARE0004")  # each is correlated with the next
SPREADS = {"AA": 0.005, "A": 0.008, "BBB": 0.014, "BB": 0.028, "B": 0.045}


@dataclass
class SyntheticMarket:
    dates: np.ndarray
    series: dict[str, Floats] = field(default_factory=dict)
    reference: list[dict[str, object]] = field(default_factory=list)

    def add(self, curve: str, points: tuple[str, ...], levels: Floats) -> None:
        self.series.update(zip((f"{curve}/{point}" for point in points), levels, strict=True))

    def fixings(self) -> pl.DataFrame:
        """A year and a half of each rate index and of what is averaged; monthly price indices."""
        recent = slice(-400, None)
        indices = {name: re.sub("/(3M|0D)$", "", name) for name in self.series}
        rates = [
            pl.DataFrame(
                {
                    "index": indices[name],
                    "date": self.dates[recent],
                    "value": levels[recent].round(5),
                },
                nan_to_null=True,
            )
            for name, levels in self.series.items()
            if re.fullmatch("IR/.*/3M|IR/.../10Y|CM/.*/0D|EQ/INDEX.*", name)
        ]
        months = np.arange(self.dates[0], self.dates[-45], dtype="M8[M]").astype("M8[D]")
        levels = (100 * 1.002 ** np.arange(len(months))).round(2)
        prices = [
            pl.DataFrame({"index": f"INF/{code}", "date": months, "value": levels})
            for code in MAJORS
        ]
        return pl.concat(rates + prices).with_columns(pl.col("value").forward_fill())

    def dividends(self) -> pl.DataFrame:
        """One share in five pays 1% of today's price, twice a year."""
        payers = [name for name in self.series if name.startswith("EQ/SHARE")][3::5]
        rows = [
            (name[3:], (self.dates[-1] + day).item(), round(0.01 * self.series[name][-1], 4))
            for place, name in enumerate(payers)
            for day in range(10 + place % 170, 4 * 365, 182)
        ]
        return pl.DataFrame(rows, ["underlying", "date", "amount"], orient="row")

    def history(self) -> pl.DataFrame:
        columns = {name: levels.round(6) for name, levels in self.series.items()}
        return pl.DataFrame({"date": self.dates, **columns}, nan_to_null=True)

    def constituents(self) -> pl.DataFrame:
        """Each index holds equal weights of its first names."""
        factor, bucket = pl.col("factor"), pl.col("bucket")
        index = pl.coalesce(
            pl.when(factor.str.starts_with("EQ/SHARE")).then("EQ/INDEX_" + pl.col("currency")),
            pl.when(factor.str.starts_with("CS/CORP"), bucket < 9).then(pl.lit("CS/INDEX_IG")),
            pl.when(factor.str.starts_with("CS/CORP")).then(pl.lit("CS/INDEX_HY")),
        )
        names = self.factors().select(index=index, constituent=factor).drop_nulls()
        names = names.filter(pl.int_range(pl.len()).over("index") < INDEX_SIZE)
        return names.with_columns(weight=1 / pl.len().over("index"))

    def factors(self) -> pl.DataFrame:
        return pl.DataFrame(self.reference, infer_schema_length=None)


def pair_of(currency: str) -> str:
    return f"{currency}USD" if currency in ("EUR", "GBP", "AUD") else f"USD{currency}"


def build_market(
    rng: np.random.Generator, issuers: int, shares: int, has_structured: bool
) -> SyntheticMarket:
    economy = Economy(rng)
    market = SyntheticMarket(economy.dates)
    _rates(market, economy)
    _exchange_rates(market, economy)
    _credit(market, economy, issuers)
    _equities(market, economy, shares)
    _commodities(market, economy)
    closed = rng.random(len(market.dates) - 2) < 0.03  # one market keeps its own holidays
    for tenor in RATE_TENORS:
        market.series[f"IR/JPY/{tenor}"][1:-1][closed] = np.nan
    for a, b in pairwise(BASKET_SHARES * has_structured):
        market.series[f"CORR/{a}/{b}"] = np.tanh(0.5 + economy.paths(1, 0.2, -0.5, 0.5)[0])
    if has_structured:
        _spread_volatilities(market, economy)
    return market


def _spread_volatilities(market: SyntheticMarket, economy: Economy) -> None:
    """Add one for each high-yield company, whose bonds may be callable."""
    is_company = pl.col("factor").str.starts_with("CS/CORP")
    curves = market.factors().filter(is_company, pl.col("bucket") > 10)["factor"]
    for curve, path in zip(curves, economy.paths(len(curves), 0.3, -0.6, 0.5), strict=True):
        typical = 0.3 * market.series[f"{curve}/5Y"][-1]
        market.series[f"CSVOL/{curve[3:]}/1Y"] = typical * np.exp(path)


def _years(tenors: tuple[str, ...]) -> Floats:
    return np.array([parse_tenor(tenor)[0] / 12 for tenor in tenors])[:, None]


def _rates(market: SyntheticMarket, economy: Economy) -> None:
    short_end = np.exp(-_years(RATE_TENORS) / 3)
    world = economy.paths(1, 0.004, 0.4)
    for currency, (rate, _) in CURRENCIES.items():
        level, slope = economy.paths(2, 0.003 + 0.04 * rate, 0.1)
        noise = economy.paths(len(RATE_TENORS), 0.0008, 0.0, half_life=0.2)
        curve = rate + world + level + (slope - 0.004) * short_end + noise
        market.add(f"IR/{currency}", RATE_TENORS, curve)
        if currency in MAJORS:
            _rate_derivatives(market, economy, currency, curve)


def _rate_derivatives(
    market: SyntheticMarket, economy: Economy, currency: str, curve: Floats
) -> None:
    """What a major currency has beside its overnight curve."""
    term_basis = 0.002 * np.exp(economy.paths(1, 0.5, -0.5, half_life=0.5))
    market.add(f"IR/{currency}-TERM", RATE_TENORS, curve + term_basis)
    slope = (_years(SPREAD_TENORS) / 5) ** -0.3
    market.add(f"INF/{currency}", SPREAD_TENORS, 0.022 + slope * economy.paths(1, 0.003, 0.4))
    if currency != "USD":
        market.add(f"XCCY/{currency}", SPREAD_TENORS, slope * economy.paths(1, 0.001, 0.5) - 0.0015)
    _volatilities(market, economy, [f"IRVOL/{currency}"], np.array([0.008]), SWAP_TENORS)


def _exchange_rates(market: SyntheticMarket, economy: Economy) -> None:
    for currency, (rate, per_dollar) in list(CURRENCIES.items())[1:]:
        volatility, beta = 0.06 + 0.7 * rate, -0.5 if rate > 0.01 else 0.3
        (path,), pair = economy.prices(np.array([per_dollar]), volatility, beta), pair_of(currency)
        market.series[f"FX/{pair}"] = path if pair.startswith("USD") else 1 / path
        _volatilities(
            market,
            economy,
            [f"FXVOL/{pair}"],
            np.array([volatility]),
            {"90%": 1.15, "100%": 1.0, "110%": 1.1},
        )


def _credit(market: SyntheticMarket, economy: Economy, count: int) -> None:
    rng = economy.rng
    ratings = rng.choice(list(SPREADS), count, p=[0.1, 0.25, 0.35, 0.2, 0.1])
    spreads = np.array([SPREADS[rating] for rating in ratings]) * rng.lognormal(0, 0.25, count)
    paths = spreads[:, None] * np.exp(economy.paths(count, 0.3, -0.6, half_life=1.0))
    slopes = economy.paths(count, 0.04, 0.2, half_life=0.5) + 0.15
    for i, rating in enumerate(ratings):
        is_sovereign = i % 12 == 0
        curve = f"CS/{'SOV' if is_sovereign else 'CORP'}{i:04}"
        bucket = (1 if is_sovereign else 3 + i % 5) + (8 if rating in ("BB", "B") else 0)
        market.add(curve, SPREAD_TENORS, paths[i] * (_years(SPREAD_TENORS) / 5) ** slopes[i])
        currency = ("USD", "USD", "EUR", "EUR", "GBP")[i % 5]
        market.reference.append(
            {"factor": curve, "currency": currency, "bucket": bucket, "rating": str(rating)}
        )
    for name, bucket, spread in (("IG", 17, 0.006), ("HY", 18, 0.035)):
        path = economy.prices(np.array([spread]), 0.3, -0.85, half_life=1.0)
        market.add(f"CS/INDEX_{name}", SPREAD_TENORS, path * (_years(SPREAD_TENORS) / 5) ** 0.15)
        market.reference.append({"factor": f"CS/INDEX_{name}", "currency": "USD", "bucket": bucket})
    market.reference.append({"factor": "CS", "shock": "relative"})


def _equities(market: SyntheticMarket, economy: Economy, count: int) -> None:
    rng = economy.rng
    currencies = [MAJORS[i % len(MAJORS)] for i in range(count)]
    today = rng.lognormal(4, 0.7, count) * [CURRENCIES[code][1] for code in currencies]
    prices = economy.prices(today, 0.24, 0.55)
    for place, currency in enumerate(MAJORS):
        for kind, level in (("DIV", 0.02), ("REPO", 0.002)):
            market.add(
                f"{kind}/INDEX_{currency}",
                EXPIRIES[2:],
                economy.prices(np.full(2, level), 0.12, -0.3),
            )
        members = prices[place :: len(MAJORS)][:INDEX_SIZE]
        market.series[f"EQ/INDEX_{currency}"] = 5000 * (members / members[:, -1:]).mean(axis=0)
        market.reference.append(
            {"factor": f"EQ/INDEX_{currency}", "currency": currency, "bucket": 12}
        )
    for i, currency in enumerate(currencies):
        name, is_small, is_recent = f"EQ/SHARE{i:04}", i > 0.7 * count, i % 23 == 22
        if is_recent:  # listed after the crisis: it needs a proxy, or leaves the reduced set
            prices[i, : rng.integers(1000, 4000)] = np.nan
        market.series[name] = prices[i]
        market.reference.append(
            {
                "factor": name,
                "currency": currency,
                "bucket": 10 if is_small else int(rng.integers(5, 9)),
                "rating": "BB" if is_small else "A",
                "reduced": "no" if is_recent and i % 2 else None,
                "proxy": f"EQ/INDEX_{currency}" if is_recent and not i % 2 else None,
            }
        )
    liquid = [f"EQVOL/SHARE{i:04}" for i in range(count // 5)]
    _volatilities(market, economy, liquid, rng.uniform(0.2, 0.4, len(liquid)))
    _volatilities(
        market, economy, [f"EQVOL/INDEX_{code}" for code in MAJORS], np.full(4, 0.17), STRIKES
    )


def _commodities(market: SyntheticMarket, economy: Economy) -> None:
    years = _years(FORWARD_TENORS)
    for name, (price, bucket, volatility) in COMMODITIES.items():
        spot = economy.prices(np.array([price]), volatility, 0.35, half_life=2.0)
        carry = 0.02 + economy.paths(1, 0.15 * volatility, -0.2, half_life=0.5)
        market.add(f"CM/{name}", FORWARD_TENORS, spot * np.exp(carry * years))
        market.reference.append({"factor": f"CM/{name}", "currency": "USD", "bucket": bucket})
        _volatilities(market, economy, [f"CMVOL/{name}"], np.array([volatility]))


def _volatilities(
    market: SyntheticMarket,
    economy: Economy,
    curves: list[str],
    typical: Floats,
    across: dict[str, float] | None = None,
) -> None:
    damping = (12 * _years(EXPIRIES)) ** -0.3  # long expiries move less
    paths = economy.paths(len(curves), 0.45, -0.6, half_life=0.25)
    for curve, level, path in zip(curves, typical, paths, strict=True):
        for point, scale in (across or {"": 1.0}).items():
            points = tuple(f"{expiry}/{point}".rstrip("/") for expiry in EXPIRIES)
            market.add(curve, points, scale * level * np.exp(damping * path / scale))
