"""Members whom a user names as lost."""

from collections.abc import Hashable, Iterable, Sequence

from .._errors import CoalgraphError, listing, named


def check_named(
    argument: str, given: object, coalitions: Sequence[Sequence[Hashable]]
) -> list[Hashable]:
    """One name or several, each of a member of some coalition."""
    assigned = {name for coalition in coalitions for name in coalition}
    is_one = isinstance(given, str) or (isinstance(given, Hashable) and given in assigned)
    names = list(given) if isinstance(given, Iterable) and not is_one else [given]
    strangers = [name for name in names if not isinstance(name, Hashable) or name not in assigned]
    if strangers or not names:
        raise CoalgraphError(
            named(argument),
            f" must name members of the coalitions, such as {listing(coalitions[0], 2)}; got "
            f"{listing(strangers) or 'none'}.",
        )
    return list(dict.fromkeys(names))
