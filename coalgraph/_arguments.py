"""Checks of single arguments. Each returns the value in its plain Python type."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from ._errors import CoalgraphError, listing, named

T = TypeVar("T")
RandomState = int | np.random.Generator | np.random.RandomState | None


def check_choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise CoalgraphError(named(name), f" must be one of {listing(options, 20)}; got {value!r}.")
    return value


def check_count(name: str, value: object, at_least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise CoalgraphError(
            named(name), f" must be a whole number of at least {at_least}; got {value!r}."
        )
    return int(value)


def check_number(
    name: str,
    value: object,
    *,
    at_least: float = -math.inf,
    above: float = -math.inf,
    at_most: float = math.inf,
    below: float = math.inf,
) -> float:
    """Require a finite number within the given bounds."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if at_least <= number <= at_most and above < number < below:
            return number
    bounds = {"at least": at_least, "above": above, "at most": at_most, "below": below}
    limits = " and ".join(
        f"{word} {bound:g}" for word, bound in bounds.items() if math.isfinite(bound)
    )
    raise CoalgraphError(
        named(name), f" must be a finite number{limits and ', '}{limits}; got {value!r}."
    )


def check_listed(name: str, values: object, allowed: range) -> list[int] | None:
    """Require None, or hours, weekdays or months by number; they come back sorted, each once."""
    if values is None:
        return None
    listed: list[Any] = list(values) if isinstance(values, Iterable) else [values]
    # A mask of seven booleans would otherwise pass for Monday and Tuesday.
    if not listed or not all(
        isinstance(value, Integral) and not isinstance(value, bool) and value in allowed
        for value in listed
    ):
        raise CoalgraphError(
            named(name),
            f" must list whole numbers from {allowed[0]} to {allowed[-1]}; got {values!r}.",
        )
    return sorted({int(value) for value in listed})


def check_instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise CoalgraphError(
            named(name), f" must be a {kind.__name__}; got a {type(value).__name__}."
        )
    return value


def check_seed(random_state: RandomState) -> int:
    """Reduce anything that scikit-learn or NumPy takes as a random state to one integer.

    Work that is split up seeds its parts with ``default_rng([seed, part])``, so that the result
    does not depend on who runs which part.
    """
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**63))
    return check_count("random_state", random_state, at_least=0)
