"""Rounding of money, so that the rounded parts still add up to the rounded total."""

import math

import numpy as np

# Digits of a cent that count. Beyond them lies floating-point noise, which must not break a tie.
_DIGITS = 6
# How readily an amount takes a stray cent: if it is rounded anyway, if it is whole, and if it is 0.
_INEXACT, _WHOLE, _ZERO = 1.0, 1e-3, 1e-6


def round_together(
    cents: np.ndarray, tie_order: np.ndarray, total: float | None = None
) -> np.ndarray:
    """Round down, and give the cents left over to the largest remainders. Half rounds outwards.

    The sum is the rounded ``total``, or as near as it gets without changing a whole amount.
    """
    total = round(math.fsum(cents) if total is None else total, _DIGITS)
    whole = np.floor(cents.round(_DIGITS))
    left_over = int(math.copysign(math.floor(abs(total) + 0.5), total) - whole.sum())
    remainders = (cents - whole).round(_DIGITS)[tie_order]
    left_over = min(max(left_over, 0), int(np.count_nonzero(remainders)))
    whole[tie_order[np.argsort(-remainders, kind="stable")[:left_over]]] += 1
    return whole + 0.0


def round_by_month(cents: np.ndarray, tie_order: np.ndarray) -> np.ndarray:
    """Round the running totals, so that each member's months add up to its rounded bill.

    An amount that is whole, such as the 0 of a member who has left, stays as it is.
    """
    exact = np.cumsum(cents, axis=0)
    running = [round_together(exact[-1], tie_order)]
    for before, month in zip(exact[-2::-1], cents[:0:-1], strict=True):
        held = np.where(_is_whole(month), running[-1] - month.round(), before)
        running.append(round_together(held, tie_order, math.fsum(before)))
    return np.diff(running[::-1], axis=0, prepend=0)


def round_items(
    items: np.ndarray, payments: np.ndarray, totals: np.ndarray, tie_order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Round one month's line items, by member and item, and the payments between members.

    Each member's sum to its whole total, and the payments to 0.
    """
    slack = _readiness(items).sum(axis=1)
    own = _readiness(payments)
    missing = totals - payments - items.sum(axis=1)
    # The least squares of the errors give a payment this part of what its bill is missing.
    aims = payments + missing * own / (own + slack)
    readiness = own * slack / (own + slack)
    paid = np.empty(len(payments))
    paid[tie_order] = _round_rows(aims[None, tie_order], readiness[None, tie_order], np.zeros(1))[0]
    return _round_rows(items, _readiness(items), totals - paid), paid


def _round_rows(cents: np.ndarray, readiness: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Round, and then move cents one by one where that adds least to the weighted squared error."""
    cents = cents.round(_DIGITS)
    whole = cents.round()
    while (rows := np.flatnonzero(missing := totals - whole.sum(axis=1))).size:
        step = np.sign(missing[rows])
        added = (1 + 2 * step[:, None] * (whole[rows] - cents[rows])) / readiness[rows]
        whole[rows, added.round(_DIGITS).argmin(axis=1)] += step
    return whole + 0.0


def _readiness(cents: np.ndarray) -> np.ndarray:
    return np.where(_is_whole(cents), np.where(cents.round() == 0, _ZERO, _WHOLE), _INEXACT)


def _is_whole(cents: np.ndarray) -> np.ndarray:
    return cents.round(_DIGITS) == cents.round()
