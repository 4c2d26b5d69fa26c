"""What is left of a non-modellable factor's move once its proxy's is taken out (MAR31.26(7))."""

import numpy as np

from riskgrid_kernels.jit import Floats


def basis(own: Floats, proxy: Floats, relative: np.ndarray) -> Floats:
    """(factor, scenario). Applied after the proxy's move, it gives the factor's own."""
    return np.where(
        relative[:, None], (1 + own) / np.where(relative[:, None], 1 + proxy, 1) - 1, own - proxy
    )


def repeated(latest: Floats, dates: np.ndarray) -> Floats:
    """These moves over and over, for dates before a factor had any of its own. Each date's
    depends on the date alone, so that a window has the same moves as the search that found it."""
    return latest[np.busday_count(np.datetime64("1970-01-01"), dates.astype("M8[D]")) % len(latest)]
