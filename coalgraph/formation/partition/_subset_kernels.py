"""The inner loop of the subset program."""

import numpy as np

from ..._compile import kernel

CELL = 8  # The subsets of the first three players: a line of the cache.


@kernel(fastmath={"nnan", "nsz"})
def best_splits(
    gains: np.ndarray, best: np.ndarray, out: np.ndarray, first: int, last: int
) -> None:
    """Set ``out[s]`` to the greatest ``gains[t] + best[s - t]`` over the subsets t of s.

    Each array has a row per CELL subsets, and rows ``first`` to ``last`` are filled. The 27 splits
    within a row are written out, so that they are done in registers.
    """
    for row in range(first, last):
        m0 = m1 = m2 = m3 = m4 = m5 = m6 = m7 = -np.inf
        whole = part = np.uint64(row)
        while True:
            rest = whole ^ part
            a0, a1, a2, a3 = gains[part, 0], gains[part, 1], gains[part, 2], gains[part, 3]
            a4, a5, a6, a7 = gains[part, 4], gains[part, 5], gains[part, 6], gains[part, 7]
            b0, b1, b2, b3 = best[rest, 0], best[rest, 1], best[rest, 2], best[rest, 3]
            b4, b5, b6, b7 = best[rest, 4], best[rest, 5], best[rest, 6], best[rest, 7]
            m0 = max(m0, a0 + b0)
            m1 = max(a0 + b1, a1 + b0, m1)
            m2 = max(a0 + b2, a2 + b0, m2)
            m4 = max(a0 + b4, a4 + b0, m4)
            m3 = max(a0 + b3, a1 + b2, a2 + b1, a3 + b0, m3)
            m5 = max(a0 + b5, a1 + b4, a4 + b1, a5 + b0, m5)
            m6 = max(a0 + b6, a2 + b4, a4 + b2, a6 + b0, m6)
            m7 = max(a0 + b7, a1 + b6, a2 + b5, a3 + b4, a4 + b3, a5 + b2, a6 + b1, a7 + b0, m7)
            if part == 0:
                break
            part = (part - np.uint64(1)) & whole
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = m0, m1, m2, m3
        out[row, 4], out[row, 5], out[row, 6], out[row, 7] = m4, m5, m6, m7
