"""Shares and their standard errors, from independent batches of sampled contributions.

``sums`` has a row per batch and a column per player, and adds up the batch's ``sizes`` orders.
"""

import math

import numpy as np

# With fewer batches, fitting a control's slope adds more noise than the control is likely to take.
MIN_CONTROLLED_BATCHES = 16


def mean_and_error(sums: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = sums.sum(axis=0) / sizes.sum()
    deviations = (sums - sizes[:, None] * mean) / sizes.sum()
    return mean, np.hypot.reduce(deviations, axis=0) * math.sqrt(len(sizes) / (len(sizes) - 1))


def controlled_mean_and_error(
    sums: np.ndarray, sizes: np.ndarray, luck: np.ndarray, control_error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Take from each batch what its luck in a control game explains.

    ``luck`` is what the same orders paid in the control game beyond its Shapley value, which is
    known to within ``control_error``. Each player has a slope of their own, so a control that says
    nothing about a player leaves them as they were.
    """
    deviations = sums - sizes[:, None] * (sums.sum(axis=0) / sizes.sum())
    slopes = _slopes(deviations, luck)
    taken = slopes * luck
    # Unequal slopes upset the total. That gap is luck too, and goes to those who move with it.
    gap = taken.sum(axis=1, keepdims=True)
    noise = np.square(deviations - taken).sum(axis=0)
    parts = -_slopes(deviations - taken, gap)
    if noise.any():
        parts += (1 - parts.sum(axis=1, keepdims=True)) * noise / noise.sum()
    mean, error = mean_and_error(sums - taken + parts * gap, sizes)
    return mean, np.hypot(error, slopes.mean(axis=0) * control_error)


def _slopes(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """For each batch, the slope of y on x among the others. A fit to itself would bias it."""
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    own = len(x) / (len(x) - 1)
    spread = np.square(x).sum(axis=0)
    covariance, variance = (x * y).sum(axis=0) - own * x * y, spread - own * x * x
    # A control that varies in one batch alone, or only by rounding, says nothing.
    varies = variance > np.maximum(1e-3 * spread, 1e-12 * np.square(y).sum(axis=0))
    return np.divide(covariance, variance, out=np.zeros(y.shape), where=varies)
