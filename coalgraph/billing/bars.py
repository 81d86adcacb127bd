"""The geometry of a statement's chart. Its template draws it as SVG, far quicker than a figure."""

import math
from typing import Any, NamedTuple

import numpy as np

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 716, 8, 178
_LETTERS_ACROSS = 93


class Chart(NamedTuple):
    bars: list[tuple[int, float, float, float, float]]
    """The kind of energy, then x, y, width and height."""
    levels: list[tuple[float, str]]
    labels: list[tuple[float, str]]
    zero: float
    left: float = _LEFT
    right: float = _RIGHT
    bottom: float = _BOTTOM


def bar_chart(names: np.ndarray, kwh: np.ndarray) -> Chart:
    """Stack what was received and bought above the axis, and what was given and sold below it."""
    bought, received, given, sold = kwh.T
    most, least = (received + bought).max(), -(given + sold).max()
    step = _round_step((most - least) / 5 or 1.0)
    low, high = math.floor(least / step), max(math.ceil(most / step), 1 if least == 0 else 0)
    per_kwh = (_BOTTOM - _TOP) / ((high - low) * step)
    zero, pitch = _TOP + high * step * per_kwh, (_RIGHT - _LEFT) / len(names)
    centres, width = _LEFT + pitch * (np.arange(len(names)) + 0.5), min(0.72 * pitch, 60)
    stacks = ((bought, received + bought), (received, received), (given, 0 * given), (sold, -given))
    bars: list[Any] = [
        (kind, *np.round([x - width / 2, zero - top * per_kwh, width, size * per_kwh], 1).tolist())
        for kind, (sizes, tops) in enumerate(stacks)
        for x, size, top in zip(centres, sizes, tops, strict=True)
        if size > 0
    ]
    every = math.ceil(len(names) * (len(names[0]) + 1) / _LETTERS_ACROSS)
    return Chart(
        bars,
        [
            (round(zero - i * step * per_kwh, 1), f"{abs(i) * step:,.10g}")
            for i in range(low, high + 1)
        ],
        list(zip(centres.round(1).tolist(), names, strict=True))[::every],
        round(zero, 1),
    )


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
