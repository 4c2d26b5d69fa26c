"""The levels of factors that the files quote in other terms, such as par rates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from riskgrid.market.history.series import Series
from riskgrid.store.place import Place
from riskgrid_kernels.jit import Floats


@dataclass(frozen=True)
class Converted:
    """A day whose quote is empty has the level that the last quote gives."""

    series: Sequence[Series] = ()
    quoted_as: Mapping[str, str] = field(default_factory=dict)  # by factor, its column of the files
    today: Mapping[str, float] = field(default_factory=dict)
    unsolved: Mapping[str, np.ndarray] = field(default_factory=dict)  # rows whose quote gives none

    @classmethod
    def of(
        cls,
        quoted_as: Mapping[str, str],
        dates: np.ndarray,
        levels: Floats,
        is_unsolved: np.ndarray,
        folder: Place | None,
    ) -> "Converted":
        names = list(quoted_as)
        series = Series.of("", names, dates, levels, is_calendar=False)
        return cls(
            [series if folder is None else series.written_to(folder)],
            quoted_as,
            dict(zip(names, levels[:, -1].tolist(), strict=True)),
            {
                names[row]: np.flatnonzero(is_unsolved[row])
                for row in np.flatnonzero(is_unsolved.any(axis=1))
            },
        )

    @classmethod
    def joined(cls, parts: Iterable["Converted"]) -> "Converted":
        parts = list(parts)
        return cls(
            [series for own in parts for series in own.series],
            {name: source for own in parts for name, source in own.quoted_as.items()},
            {name: level for own in parts for name, level in own.today.items()},
            {name: rows for own in parts for name, rows in own.unsolved.items()},
        )
