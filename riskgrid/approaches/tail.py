"""Expected shortfall and value at risk of equally weighted scenarios. Losses are positive."""

import math

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view


def expected_shortfall(pnl: xr.DataArray, confidence: float, dim: str) -> xr.DataArray:
    """The mean loss of the tail, with its last scenario at a part weight; at least zero."""
    return xr.apply_ufunc(
        _shortfall, pnl, input_core_dims=[[dim]], kwargs={"confidence": confidence}
    )


def rolling_shortfall(pnl: xr.DataArray, confidence: float, window: int) -> xr.DataArray:
    """The expected shortfall of every `window` consecutive scenarios, by `window_start`."""
    rolling = xr.apply_ufunc(
        lambda vector: _shortfall(sliding_window_view(vector, window), confidence),
        pnl,
        input_core_dims=[["scenario"]],
        output_core_dims=[["window_start"]],
        vectorize=True,  # one vector at a time keeps the copy of its windows small
    )
    starts = pnl["scenario"].to_numpy()[: rolling.sizes["window_start"]]
    return rolling.assign_coords(window_start=starts)


def value_at_risk(pnl: xr.DataArray, confidence: float, dim: str) -> xr.DataArray:
    """The smallest loss in the tail: of 250, the third worst at 99% and the seventh at 97.5%."""
    return xr.apply_ufunc(
        smallest_tail_loss, pnl, input_core_dims=[[dim]], kwargs={"confidence": confidence}
    )


def smallest_tail_loss(pnl: np.ndarray, confidence: float) -> np.ndarray:
    return _floored(_tail(pnl, confidence)[0][..., -1])


def tail_weights(pnl: np.ndarray, confidence: float) -> np.ndarray:
    """Each scenario's weight in expected shortfall. Those that tie at the tail's edge share it."""
    losses, size = _tail(pnl, confidence)
    is_inside, is_edge = -pnl > losses[..., -1:], -pnl == losses[..., -1:]
    left = size - is_inside.sum(axis=-1, keepdims=True)
    return (is_inside + is_edge * left / is_edge.sum(axis=-1, keepdims=True)) / size


def _shortfall(pnl: np.ndarray, confidence: float) -> np.ndarray:
    losses, size = _tail(pnl, confidence)
    weights = np.minimum(size - np.arange(losses.shape[-1]), 1.0)
    return _floored((losses * weights).sum(axis=-1) / size)


def _tail(pnl: np.ndarray, confidence: float) -> tuple[np.ndarray, float]:
    """The losses in the tail, worst first, and the tail's size in scenarios."""
    if not np.isfinite(pnl).all():  # sorting would push NaN out of the tail, unseen
        raise ValueError("a P&L vector has a missing or infinite value")
    size = round(pnl.shape[-1] * (1 - confidence), 9)
    count = math.ceil(size)
    return -np.sort(np.partition(pnl, count - 1)[..., :count]), size


def _floored(loss: np.ndarray) -> np.ndarray:
    return np.maximum(loss, 0.0) + 0.0  # no negative zero
