"""Choose the columns of a plain table that hold energy, and say whose and what it is."""

from collections import Counter, defaultdict
from dataclasses import replace

from ..._errors import CoalgraphError, listing
from ..names import Context
from ..request import Request
from ..words import Meaning, meaning, words

# Each of these sets of columns tells the whole surplus, so the first that is present is enough.
_COMPLETE = ({"load", "generation"}, {"import", "export"}, {"net_load"}, {"surplus"}, {"net"})


def value_columns(
    headers: dict[int, str], is_long: bool, context: Context, request: Request
) -> tuple[dict[int, Meaning], bool]:
    """Return what the chosen columns mean, and whether their headers name the members."""
    said = {column: meaning(header) for column, header in headers.items() if header}
    said = {column: m for column, m in said.items() if not m.is_other}
    if not is_long and sum(bool(m.name) for m in said.values()) > 1:
        said = {c: m for c, m in said.items() if m.name or "total" not in words(headers[c])}
    if len(said) == 1:
        return said, False

    labelled = {column: m for column, m in said.items() if m.role}
    bare = {column: m for column, m in labelled.items() if not m.name}
    is_wide = not is_long and all(m.name or m.role for m in said.values())
    # Columns that name no member come first: 'load' and 'pv' beside 'heat pump load'.
    for own in (bare, labelled):
        roles = [m.role for m in own.values()]
        has_rivals = len(own) < len(said)
        is_complete = any(complete <= set(roles) for complete in _COMPLETE)
        is_enough = not has_rivals or (is_complete and (own is bare or not is_wide))
        if own and len(set(roles)) == len(roles) and is_enough:
            return _sufficient(own, headers), False
    # A bare 'PV' among plain names is a member. A bare 'load' leaves it open what the others are.
    named_roles = {m.role for m in labelled.values() if m.name}
    bare_roles = [m.role for m in bare.values()]
    if said and is_wide and bare_roles in ([], ["generation"]) and not named_roles & {*bare_roles}:
        return _of_members(said, headers, context, request), True
    raise CoalgraphError(
        f"It is not clear which of the columns {listing(headers.values(), 12)} hold load or "
        "generation. Name them, as in columns='load:NAME,generation:NAME' (a role given twice "
        "adds up), or those to leave out, as in columns='ignore:NAME'. If none does, leave the "
        "file out."
        if headers
        else "It has no column of numbers beside its stamps and names. Export it again."
    )


def _sufficient(said: dict[int, Meaning], headers: dict[int, str]) -> dict[int, Meaning]:
    roles = {m.role for m in said.values()}
    chosen = next((complete for complete in _COMPLETE if complete <= roles), roles)
    if chosen not in (*_COMPLETE, {"load", "export"}) and len(chosen) > 1:
        raise CoalgraphError(
            f"The columns {listing(headers[c] for c in said)} mix flows behind the meter with "
            "flows through it. Name those to use, as in columns='load:NAME,generation:NAME'."
        )
    return {column: m for column, m in said.items() if m.role in chosen}


def _of_members(
    said: dict[int, Meaning], headers: dict[int, str], context: Context, request: Request
) -> dict[int, Meaning]:
    """A column per member, or one per member and role."""
    names = Counter(m.name for m in said.values())
    has_plain_names = any(m.role is None for m in said.values())
    by_member: dict[str, dict[int, Meaning]] = defaultdict(dict)
    for column, m in said.items():
        if not m.name or (has_plain_names and m.role and names[m.name] == 1):
            # Among plain names, 'Solar Street 5' is a name too; the table's own role overrules it.
            role = None if m.name and context.role else m.role
            m = replace(m, name=headers[column], role=role)
            if role:
                request.note("", f"Took the values for {role}, by the member's name.", [m.name])
        if any(other.role == m.role for other in by_member[m.name].values()):
            raise CoalgraphError(f"It has several columns for {m.name!r}. Rename or remove one.")
        by_member[m.name][column] = m
    chosen: dict[int, Meaning] = {}
    for columns in by_member.values():
        chosen |= (
            _sufficient(columns, headers) if all(m.role for m in columns.values()) else columns
        )
    return chosen
