"""The random paths behind the synthetic market: fat tails, and a crisis."""

import datetime as dt

import numpy as np

from riskgrid_kernels.jit import Floats

FIRST_DATE, AS_OF = dt.date(2006, 12, 1), dt.date(2025, 12, 30)
# Centre, width in weekdays, and how far volatility rises.
CRISES = ((dt.date(2008, 11, 3), 70, 2.6), (dt.date(2020, 3, 23), 20, 1.8))
LARGEST_DRAW = 12  # of millions, some would double a quiet share overnight
DEGREES_OF_FREEDOM = 4


class Economy:
    """Every series loads on one global factor, which falls in a crisis as volatility rises."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        every_day = np.arange(np.datetime64(FIRST_DATE), np.datetime64(AS_OF) + 1)
        self.dates = every_day[np.is_busday(every_day)]
        stress = np.zeros(len(self.dates))
        for centre, width, height in CRISES:
            stress += height * np.exp(-0.5 * (np.busday_count(centre, self.dates) / width) ** 2)
        self._turbulence = 1 + stress
        falling = np.where(np.gradient(stress) > 0, -0.15 * stress, 0.0)
        self.sentiment = self.moves(1)[0] + falling

    def moves(self, count: int) -> Floats:
        """Independent daily moves (series, date), of unit variance in calm times."""
        draws = self.rng.standard_t(DEGREES_OF_FREEDOM, (count, len(self.dates)))
        draws = draws.clip(-LARGEST_DRAW, LARGEST_DRAW)
        return draws * np.sqrt(1 - 2 / DEGREES_OF_FREEDOM) * self._turbulence

    def paths(self, count: int, volatility: float, beta: float, half_life: float = 2.0) -> Floats:
        """Mean-reverting paths around zero.

        `volatility` is yearly, `beta` the correlation with sentiment, `half_life` in years.
        """
        paths = beta * self.sentiment + np.sqrt(1 - beta**2) * self.moves(count)
        paths = np.ascontiguousarray(paths.T) * volatility / np.sqrt(260)
        keep = 0.5 ** (1 / (260 * half_life))
        for day in range(1, len(paths)):
            paths[day] += keep * paths[day - 1]
        return paths.T

    def prices(
        self, today: Floats, volatility: float, beta: float, half_life: float = 4.0
    ) -> Floats:
        """Positive paths that end at `today`."""
        paths = self.paths(len(today), volatility, beta, half_life)
        return today[:, None] * np.exp(paths - paths[:, -1:])
