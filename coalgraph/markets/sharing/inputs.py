"""From a user's frames, tariffs and scheme to a checked Community."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._arguments import check_choice, check_instance, check_number
from ..._errors import CoalgraphError, Message, listing, named, use
from ...meters.frames import check_energy, interval_ends, interval_hours, time_index
from ..battery import Batteries, battery_arrays
from ..scheme import Scheme
from ..tariff import Tariff
from .community import Community, Rates

ByMember: TypeAlias = float | Mapping[Hashable, float] | pd.Series
Tariffs: TypeAlias = Tariff | Mapping[Hashable, Tariff] | pd.Series

_UTC_NAMES = ("UTC", "Etc/UTC", "UTC+00:00", "tzutc()", "GMT")


def check_community(
    load_kwh: pd.DataFrame,
    generation_kwh: pd.DataFrame,
    tariff: Tariffs,
    flexible: ByMember = 0.0,
    batteries: Batteries = None,
    max_load_kw: ByMember | None = None,
    battery_horizon: str = "month",
    scheme: Scheme | None = None,
    curtail: bool = False,
) -> Community:
    load, generation = check_energy(load_kwh, generation_kwh)
    stamps, members = load.index, load.columns
    scheme = Scheme() if scheme is None else check_instance("scheme", scheme, Scheme)
    tariffs, tariff_of = _distinct_tariffs(tariff, members)
    for timetable in (*tariffs, scheme):
        timetable._check_valid(stamps)
    fee, premium = (
        np.full(len(stamps), scheme._rate(name, stamps))
        for name in ("shared_fee", "shared_premium")
    )
    meters = [np.array(frame.to_numpy(), order="C") for frame in (load, generation)]
    clock = _billing_clock(stamps, tariffs, scheme)
    days = _calendar_days(clock)
    community = Community(
        stamps=stamps,
        members=members,
        load=meters[0],
        generation=meters[1],
        tariffs=tuple(tariffs),
        rates=Rates(*(_by_tariff(name, tariffs, stamps) for name in Rates._fields)),
        tariff_of=tariff_of,
        scheme=scheme,
        shared_fee=fee,
        shared_premium=premium,
        slots=scheme._slots(clock),
        hours=np.ones(len(stamps)),
        days=days,
        membership=_membership(days, meters),
        flexible=by_member("flexible", flexible, members, 0.0, at_least=0, at_most=1),
        max_load_kw=by_member(
            "max_load_kw", {} if max_load_kw is None else max_load_kw, members, np.nan, above=0
        ),
        batteries=battery_arrays(batteries, members),
        battery_horizon=check_choice("battery_horizon", battery_horizon, ("month", "day")),
        curtail=bool(curtail),
    )
    _check_prices(community)
    community = replace(community, hours=_hours(community))
    notes = (*_clock_notes(community), *_rate_notes(community, clock))
    return replace(community, shared_premium=_mean_premium(community), notes=notes)


def check_names(name: str, given: Iterable[Hashable], members: pd.Index) -> None:
    counts, known = Counter(given), set(members)
    if repeated := [member for member, count in counts.items() if count > 1]:
        raise CoalgraphError(
            named(name), f" names {listing(repeated)} more than once. Drop the repeats."
        )
    if unknown := [member for member in counts if member not in known]:
        raise CoalgraphError(
            named(name),
            f" names unknown members: {listing(unknown)}. The members are {listing(members)}.",
        )


def by_member(
    name: str, given: Any, members: pd.Index, default: float, **bounds: float
) -> np.ndarray:
    """Spread one number for all, or a mapping that may leave some out, over the members."""
    if not isinstance(given, Mapping | pd.Series):
        return np.full(len(members), check_number(name, given, **bounds))
    check_names(name, given.keys(), members)
    numbers = {m: check_number(f"{name} of {m!r}", value, **bounds) for m, value in given.items()}
    return np.array([numbers.get(member, default) for member in members])


def _billing_clock(stamps: pd.Index, tariffs: list[Tariff], scheme: Scheme) -> pd.Index:
    """The stamps in the scheme's time zone, or else in the only one that the tariffs name."""
    zoned = {each._tz: each for each in tariffs if each._tz is not None}
    keeper = next(iter(zoned.values())) if scheme._tz is None and len(zoned) == 1 else scheme
    return keeper._on_own_clock(stamps)


def _calendar_days(stamps: pd.Index) -> np.ndarray:
    """Rows that are not labelled by time count as one day."""
    if not isinstance(stamps, pd.DatetimeIndex | pd.PeriodIndex):
        return np.zeros(len(stamps), "datetime64[D]")
    # Clocks that go back across midnight must not reopen a day.
    return np.maximum.accumulate(
        time_index(stamps, "").tz_localize(None).values.astype("datetime64[D]")
    )


def _distinct_tariffs(tariff: Tariffs, members: pd.Index) -> tuple[list[Tariff], np.ndarray]:
    """The tariffs that differ, and each member's position among them."""
    if not isinstance(tariff, Mapping | pd.Series):
        return [check_instance("tariff", tariff, Tariff)], np.zeros(len(members), np.intp)
    check_names("tariff", tariff.keys(), members)
    given = dict(tariff.items())
    if lacking := [member for member in members if not isinstance(given.get(member), Tariff)]:
        raise CoalgraphError(
            named("tariff"), f" has no Tariff for {listing(lacking)}. Give every member one."
        )
    signatures = {each: each._signature() for each in set(given.values())}
    distinct = {signatures[given[member]]: given[member] for member in members}
    position = {signature: i for i, signature in enumerate(distinct)}
    return list(distinct.values()), np.array([position[signatures[given[m]]] for m in members])


def _by_tariff(name: str, tariffs: list[Tariff], stamps: pd.Index) -> np.ndarray:
    """Flat rates take no memory."""
    columns = np.broadcast_arrays(*(tariff._rate(name, stamps) for tariff in tariffs))
    return np.broadcast_to(np.stack(columns, axis=-1), (len(stamps), len(tariffs)))


def _membership(days: np.ndarray, meters: list[np.ndarray]) -> np.ndarray:
    """From a member's first month with energy to its last. One that has none is always there."""
    months, starts = np.unique(days.astype("datetime64[M]"), return_index=True)
    load, generation = (np.split(kwh, starts[1:]) for kwh in meters)
    active = np.array(
        [a.any(axis=0) | b.any(axis=0) for a, b in zip(load, generation, strict=True)]
    )
    return np.column_stack([months[active.argmax(axis=0)], months[::-1][active[::-1].argmax(0)]])


def _hours(community: Community) -> np.ndarray:
    """The intervals' lengths, which only some settings need the data to show."""
    stamps, rates = community.stamps, community.rates
    if community.flexible.any() or community.stores.any():
        hours = interval_hours(time_index(stamps, "Flexible load or a battery"))
        if hours.min() >= 23:
            raise CoalgraphError(
                "Flexible load and batteries need intervals shorter than a day, but these last "
                f"{hours.min():g} hours. Use finer data, or leave out ",
                named("flexible"),
                " and ",
                named("batteries"),
                ".",
            )
        return hours
    if rates.peak_charge.any() or rates.fixed_fee.any():
        time_index(stamps, "A monthly charge")
    if rates.peak_charge.any():
        return interval_hours(stamps)
    with suppress(CoalgraphError):
        return interval_hours(stamps)
    return community.hours


def _mean_premium(community: Community) -> np.ndarray:
    premium, edges = community.shared_premium, community.edges("match")
    starts, lengths = edges[:-1], np.diff(edges)
    first = premium[starts].repeat(lengths)
    return first + (np.add.reduceat(premium - first, starts) / lengths).repeat(lengths)


def _check_prices(community: Community) -> None:
    buy, sell = community.rates.buy, community.rates.sell
    if (above := sell > buy).any():
        whose = community.members[np.take(above.any(axis=0), community.tariff_of)]
        when = listing(community.stamps[above.any(axis=1)], 3)
        raise CoalgraphError(
            f"The sell price is above the buy price at {when} "
            f"({sell[above][0]:g} against {buy[above][0]:g})"
            f"{f' for {listing(whose, 3)}' if buy.shape[1] > 1 else ''}. Sharing loses money "
            "then, and the game is not defined for it. Check the order in Tariff(buy, sell), or "
            "cap the sell price at the buy price."
        )


def _clock_notes(community: Community) -> Iterator[str]:
    scheme, hours = community.scheme, community.hours
    is_utc = str(getattr(community.stamps, "tz", None)) in _UTC_NAMES
    if is_utc and any(each._follows_data_clock() for each in (*community.tariffs, scheme)):
        yield Message(
            "The time-of-use hours were read in UTC, the zone of the meter data. If they are "
            "local hours, name their time zone: ",
            use("Tariff(..., tz='Europe/Rome')", tz=...),
            ".",
        )
    if scheme._is_finer_than(hours):
        yield (
            f"The scheme matches energy every {scheme.interval}, but the meters' intervals last "
            f"{hours.min():g} h, which overstates what is shared."
        )
    if community.rates.peak_charge.any() and hours.min() > 1:
        yield f"Peaks are means over {hours.min():g} h, the meters' step, and so are understated."


def _rate_notes(community: Community, clock: pd.Index) -> Iterator[str]:
    if not np.array_equal(_mean_premium(community), community.shared_premium):
        yield "The premium changes within the scheme's intervals, and each takes its mean."
    if not (community.rates.fixed_fee.any() or community.rates.peak_charge.any()):
        return
    if (absent := ~community.present.all(axis=0)).any():
        yield (
            f"No monthly charges for {listing(community.members[absent], 3)} before the first "
            "month with energy, or after the last."
        )
    with suppress(CoalgraphError):
        months, end = community.months, interval_ends(clock)[-1].tz_localize(None)
        start = time_index(clock, "")[0].tz_localize(None)
        first = months[:1] if start.to_datetime64() > months[0] else months[:0]
        last = months[-1:] if end.to_datetime64() < months[-1] + 1 else months[:0]
        if partial := sorted({str(month) for month in (*first, *last)}):
            yield f"The data cover only part of {' and '.join(partial)}; monthly charges are whole."
