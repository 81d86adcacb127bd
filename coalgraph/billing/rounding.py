"""Rounding of bills, so that the rounded parts still add up to the rounded total."""

import math

import numpy as np

# Digits of a cent that count. Beyond them lies floating-point noise, which must not break a tie.
_DIGITS = 6


def round_together(cents: np.ndarray, tie_order: np.ndarray) -> np.ndarray:
    """Round down, and give the cents left over to the largest remainders. Half rounds outwards."""
    total = round(math.fsum(cents), _DIGITS)
    whole = np.floor(cents.round(_DIGITS))
    left_over = int(math.copysign(math.floor(abs(total) + 0.5), total) - whole.sum())
    remainders = (cents - whole).round(_DIGITS)[tie_order]
    whole[tie_order[np.argsort(-remainders, kind="stable")[:left_over]]] += 1
    return whole + 0.0


def round_by_month(cents: np.ndarray, tie_order: np.ndarray) -> np.ndarray:
    """Round the running totals, so that each member's months add up to its rounded bill."""
    running = [round_together(row, tie_order) for row in np.cumsum(cents, axis=0)]
    return np.diff(running, axis=0, prepend=0)
