"""best_key: the static key under which a community shares most."""

import numpy as np
import pandas as pd

from .._arguments import check_instance
from .._errors import CoalgraphError, named
from ..markets.scheme import Scheme
from ..markets.sharing.inputs import check_community
from ..markets.sharing.matching import Slots
from ..markets.tariff import Tariff
from ..meters.frames import time_index

_HOURS = pd.RangeIndex(24, name="hour")


def best_key(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    *,
    by_hour: bool = False,
    test_from: str | pd.Timestamp | None = None,
    scheme: Scheme | None = None,
) -> pd.Series | pd.DataFrame:
    """Find the weights, fixed in advance, under which the members share most energy.

    Under a static key a member with the weight ``k`` receives ``min(its import, k * all export)``
    in each interval. The sum over the intervals is concave in ``k``, so handing out the weight by
    falling slope is exact. Members that tie share in proportion to what they could use.

    Parameters
    ----------
    load_kwh, generation_kwh : pandas.DataFrame
        Energy in kWh, with a row per interval and a column per member.
    by_hour : bool
        Find a key for each hour of the day, on the data's clock. An hour in which nothing can be
        shared gets the key of the whole day.
    test_from : str or pandas.Timestamp, optional
        Fit the key on the data before this moment, and try it on the rest.
    scheme : Scheme, optional
        Its ``interval`` and ``netted`` say how energy is counted.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Weights by member that sum to 1, for the ``key`` of :func:`share_pv`; with ``by_hour``, a
        row of them for each hour from 0 to 23. ``pd.DataFrame(key.attrs)`` shows the kWh that this
        key, an equal one and the pro rata key share, on the ``fitted`` and the ``later`` data.

    Examples
    --------
    >>> load = pd.DataFrame({"roof": [0, 0], "flat": [2, 1], "shop": [8, 9]})
    >>> generation = pd.DataFrame({"roof": [10, 10], "flat": 0, "shop": 0})
    >>> key = cg.best_key(load, generation)
    >>> key.round(2).to_dict()
    {'roof': 0.0, 'flat': 0.15, 'shop': 0.85}
    >>> pd.DataFrame(key.attrs)
                  fitted
    best_key        19.0
    equal_key       13.0
    pro_rata_key    20.0
    """
    community = check_community(load_kwh, generation_kwh, Tariff(0, 0), scheme=scheme)
    slots, (imported, exported) = Slots(community), community.metered()
    stamps, members = community.stamps[slots.starts], community.members
    imports, pool = slots.sums(imported), slots.sums(np.sort(exported, axis=1).sum(axis=1))
    fitted = _before(stamps, test_from)

    draws = imports[fitted].any(axis=0)
    equal = draws / draws.sum() if draws.any() else np.full(len(members), 1 / len(members))
    weights = _best_weights(imports[fitted], pool[fitted], equal)
    key = pd.Series(weights, members, name="weight")
    if check_instance("by_hour", by_hour, bool):
        hour = time_index(stamps, "A key by hour").hour.to_numpy()
        rows = (fitted & (hour == one) for one in _HOURS)
        table = np.array([_best_weights(imports[r], pool[r], weights) for r in rows])
        key, weights = pd.DataFrame(table, _HOURS, members), table[hour]

    shared = {
        "best_key": np.minimum(imports, pool[:, None] * weights).sum(axis=1),
        "equal_key": np.minimum(imports, pool[:, None] * equal).sum(axis=1),
        "pro_rata_key": np.minimum(imports.sum(axis=1), pool),
    }
    for period, chosen in (("fitted", fitted), ("later", ~fitted)):
        if chosen.any():
            key.attrs[period] = {name: float(kwh[chosen].sum()) for name, kwh in shared.items()}
    return key


def _best_weights(imports: np.ndarray, pool: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    imports, pool = imports[pool > 0], pool[pool > 0]
    if not imports.any():
        return otherwise
    # Up to the weight that fills its need in an interval, a member gains that interval's pool.
    filling = np.minimum(imports.T / pool, 1)
    order = np.argsort(filling, axis=1, kind="stable")
    lengths = np.diff(np.take_along_axis(filling, order, axis=1), prepend=0)
    slopes = np.cumsum(pool[order][:, ::-1], axis=1)[:, ::-1]
    if (enough := lengths.sum(axis=1)).sum() <= 1:
        return enough / enough.sum()
    falling = np.argsort(-slopes[lengths > 0])
    handed_out = np.cumsum(lengths[lengths > 0][falling])
    last = slopes[lengths > 0][falling[np.searchsorted(handed_out[:-1], 1)]]
    ties = np.isclose(slopes, last, rtol=1e-12, atol=0)
    sure, tied = (lengths * (~ties & (slopes > last))).sum(axis=1), (lengths * ties).sum(axis=1)
    return sure + tied * max(1 - sure.sum(), 0) / tied.sum()


def _before(stamps: pd.Index, test_from: str | pd.Timestamp | None) -> np.ndarray:
    if test_from is None:
        return np.ones(len(stamps), bool)
    starts = time_index(stamps, "A test on later data")
    try:
        fitted = np.asarray(starts < test_from)
    except (TypeError, ValueError):
        fitted = np.zeros(len(starts), bool)
    if fitted.all() or not fitted.any():
        raise CoalgraphError(
            named("test_from"),
            f" must be a moment on the data's clock, after {starts[0]} and up to {starts[-1]}; "
            f"got {test_from!r}.",
        )
    return fitted
