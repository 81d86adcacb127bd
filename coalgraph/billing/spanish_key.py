"""The file in which a Spanish community sends its static key to the grid operator."""

import os
import re
from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from .._arguments import check_count
from .._errors import CoalgraphError, listing, named
from .._files import write_whole
from .._rounding import round_together
from ..meters.frames import check_frame

_CUPS = re.compile(r"ES[0-9]{16}[A-Z]{2}([0-9][A-Z])?")
_HOURS_OF_A_YEAR = 8760
_MILLION = 1_000_000


def write_spanish_key(
    key: pd.Series | pd.DataFrame | Mapping[Hashable, float],
    folder: str | os.PathLike[str],
    *,
    cau: str,
    year: int,
    cups: Mapping[Hashable, str] | pd.Series | None = None,
) -> Path:
    """Write a key as Spain's file of sharing coefficients, ``<cau>_<year>.txt``.

    The format is that of Royal Decree 244/2019, Annex I, as Order TED/1247/2021 worded it: lines
    of ``CUPS;0,135464``, or of ``CUPS;523;0,135464`` for the hours 1 to 8760. The six decimals
    are rounded so that each hour's sum to exactly 1.

    Parameters
    ----------
    key : pandas.Series, mapping or pandas.DataFrame
        Weights by member, in any unit, or a row of them for each hour of the day from 0 to 23, as
        from :func:`best_key`. The file repeats those rows 365 times: the annex says nothing of
        summer time.
    folder : str or path
        An existing folder. A file of the same name is replaced.
    cau : str
        The code of the self-consumption scheme (Código de Autoconsumo).
    year : int
        The year in which the key applies.
    cups : mapping from member to str, optional
        The members' supply point codes, if their names are not those. A member without any weight
        needs none, and is then left out.

    Returns
    -------
    pathlib.Path
        The file.

    Examples
    --------
    >>> import tempfile
    >>> key = {"ES0000000000000001TR0F": 1, "ES0000000000000002TW0F": 2}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = cg.write_spanish_key(key, folder, cau="ES0000000000000001TR0FA000", year=2027)
    ...     print(file.name, file.read_text(), sep="\\n")
    ES0000000000000001TR0FA000_2027.txt
    ES0000000000000001TR0F;0,333333
    ES0000000000000002TW0F;0,666667
    """
    if not (isinstance(cau, str) and re.fullmatch("[0-9A-Z]+", cau)):
        raise CoalgraphError(named("cau"), f" must hold only capitals and digits; got {cau!r}.")
    if check_count("year", year, at_least=2019) > 9999:
        raise CoalgraphError(named("year"), f" must have four digits; got {year}.")
    weights = _by_code(_check_key(key), cups)
    rows = weights.to_numpy() / weights.to_numpy().sum(axis=1, keepdims=True)
    millionths = np.array([round_together(row * _MILLION, np.arange(len(row))) for row in rows])
    hours = [""] if len(rows) == 1 else [f"{hour + 1};" for hour in range(_HOURS_OF_A_YEAR)]
    lines = []
    for code, column in zip(weights.columns, millionths.T, strict=True):
        numbers = [f"{amount / _MILLION:.6f}".replace(".", ",") for amount in column]
        lines += [f"{code};{hour}{numbers[i % len(rows)]}" for i, hour in enumerate(hours)]
    path = Path(folder, f"{cau}_{year}.txt")
    write_whole(path, "\r\n".join(lines).encode("ascii"))
    return path


def _check_key(key: object) -> pd.DataFrame:
    if isinstance(key, Mapping | pd.Series):
        key = pd.Series(key).to_frame(0).T
    elif not isinstance(key, pd.DataFrame) or len(key) != 24 or set(key.index) != set(range(24)):
        raise CoalgraphError(
            named("key"),
            " must hold weights by member, or a row of them for each hour of the day from 0 to 23.",
        )
    key = check_frame(key, "key").sort_index()
    weights = np.asarray(key)
    if (weights < 0).any() or not weights.any(axis=1).all():
        raise CoalgraphError(
            named("key"), " must have no negative weight, and a positive one in every hour."
        )
    return key


def _by_code(key: pd.DataFrame, cups: object) -> pd.DataFrame:
    if not isinstance(cups, Mapping | pd.Series | None):
        raise CoalgraphError(named("cups"), " must map members to their supply point codes.")
    given = {} if cups is None else dict(cups.items())
    if unknown := [member for member in given if member not in key.columns]:
        raise CoalgraphError(named("cups"), f" names members without a weight: {listing(unknown)}.")
    codes = {member: str(given.get(member, member)) for member in key.columns}
    codes = {m: code for m, code in codes.items() if key[m].any() or _CUPS.fullmatch(code)}
    if wrong := [member for member, code in codes.items() if not _CUPS.fullmatch(code)]:
        raise CoalgraphError(
            f"There is no supply point code (ES, 16 digits, and 2 or 4 more characters) for "
            f"{listing(wrong)}. Give them with ",
            named("cups"),
            ".",
        )
    key = key[list(codes)].set_axis(list(codes.values()), axis=1)
    if key.columns.has_duplicates:
        repeated = key.columns[key.columns.duplicated()].unique()
        raise CoalgraphError(
            named("cups"), f" gives {listing(repeated)} to several members. Give each its own."
        )
    return key.sort_index(axis=1)
