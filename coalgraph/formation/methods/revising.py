"""Spending a limited number of moves, by putting a falling price on each.

So the moves that gain most are made first. Each later round raises the price again, which sends
home the members whose moves gained least.
"""

import numpy as np

from .run import Run

# In multiples of a member's mean utility.
_HIGHEST_PRICE, _LOWEST_PRICE = 16.0, 0.05


def revise(run: Run, n_sweeps: float) -> None:
    """Improve on the run's structure, and leave it at the best that keeps to the limit."""
    start = run.best_labels = run.state.labels.copy()
    run.dissolve_invalid()
    run.remember()
    _round(run, start, is_afresh=True, is_plain=True)
    while run.sweeps < n_sweeps:
        is_afresh = run.best_score == -np.inf or run.rng.random() < 0.2
        _round(run, start if is_afresh else run.best_labels, is_afresh, is_plain=False)
    run.restore(run.best_labels)


def _round(run: Run, labels: np.ndarray, is_afresh: bool, is_plain: bool) -> None:
    """A plain round leaves nothing to chance but the order of the members."""
    state, rng = run.state, run.rng
    run.restore(labels)
    worth = (np.abs(state.contracts) * run.rules.weights[state.sizes])[state.sizes > 0]
    usual = max(worth.sum() / max(state.sizes.sum(), 1), run.rules.weights[1])
    top = _HIGHEST_PRICE * (1.0 if is_afresh else 0.02 ** rng.random())
    run.set_rules(move_price=usual * top)
    if not is_afresh and rng.random() < 0.5:
        run.upset()
    if is_plain or rng.random() < 0.5:
        if not (is_plain or run.n_kept):  # Some may have to go, so that others can be rescued.
            run.dissolve(run.invalid[rng.random(len(run.invalid)) < 0.3])
        run.set_rules(move_price=usual * _LOWEST_PRICE * 20 ** rng.random())
        run.rescue(run.everyone)
    run.dissolve_invalid()
    if is_afresh:
        if state.n_moved[0] > run.rules.ties.max_moves:
            run.count(len(run.everyone) / 2)
            return
        run.populate()
    warmth = 0.0 if is_plain else rng.random()
    for price in usual * np.geomspace(top, _LOWEST_PRICE, 12 if is_afresh else 4):
        run.set_rules(move_price=price)
        run.sweep(run.everyone, warmth * price)
    run.set_rules(move_price=usual * 1e-9)
    run.descend(run.everyone, 2)
