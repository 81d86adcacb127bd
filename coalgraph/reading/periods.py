"""Join the sheets or files that are named after the periods of one member's data."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePosixPath

from .names import NO_NAME
from .outcomes import Outcome
from .request import Request
from .vocabulary import plain
from .words import key

_MONTHS = (
    "jan(uary?|uari|vier|eiro|ner)?|enero|gennaio|feb(ruary?|ruari|rero|braio)?|fevrier|fevereiro|"
    "mar(ch|z|s|zo|co|ts)?|maerz|maart|mrz|apr(ile?)?|avril|abril|mayo?|ma[ij]o?|mei|maggio|"
    "jun(e|io?|ho)?|juin|giugno|jul(y|io?|ho)?|juillet|luglio|aug(ust(us|i)?)?|aout|agosto|"
    "sept?(ember|embre|iembre)?|sett?embr[eo]|o[ck]t(ober|obre|ubre)?|ottobre|outubro|"
    "nov(ember|embr[eo]|iembre)?|de[cz](ember|embr[eo])?|dici?embre"
)
_PERIOD = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:{_MONTHS})[-_ ]?\d*|(?:mon|tues|wednes|thurs|fri|satur|sun)day|"
    r"(?:q|kw|cw|week|woche|semaine|day|tag|month|monat)[-_ ]?\d\d?|"
    r"\d\d[-.]\d\d(?:[-.]\d\d)?|(?:19|20)\d\d)(?![^\W_])|\(\d\d?\)$"
)


def with_periods_joined(outcomes: list[Outcome], request: Request) -> list[Outcome]:
    """'May' may be a member, so tables are joined only if each begins where another has ended."""
    families: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    undated: dict[str, list[int]] = defaultdict(list)
    for number, (plan, batch) in enumerate(outcomes):
        members = {member for readings in batch for member in readings.members}
        if len(members) == 1 and plan.why.get("member", "").startswith("named after"):
            name = members.pop()
            if _PERIOD.search(plain(name)):
                path = PurePosixPath(batch[0].source.replace("\\", "/"))
                place = (
                    path.stem if plan.sheet and key(name) in key(plan.sheet) else path.parent.name
                )
                rest = _PERIOD.sub("", name if _PERIOD.search(name) else plain(name)).strip(" _-.")
                is_nameless = not rest or NO_NAME.fullmatch(key(rest))
                families[place if is_nameless else rest][name].append(number)
            else:
                undated[name].append(number)
    for family, numbers in families.items():
        if family in undated:
            numbers[family] = undated[family]
        spans = sorted(_span([outcomes[n] for n in own]) for own in numbers.values())
        if family and len(spans) > 1 and all(a[1] <= b[0] for a, b in pairwise(spans)):
            for number in (number for own in numbers.values() for number in own):
                plan, batch = outcomes[number]
                why = {**plan.why, "member": "named with the tables of other periods"}
                batch = [replace(readings, members=(family,)) for readings in batch]
                outcomes[number] = Outcome(replace(plan, why=why), batch)
            request.notes[:] = [
                note._replace(members=tuple(family if m in numbers else m for m in note.members))
                for note in request.notes
            ]
            text = f"Took {len(spans)} tables that follow each other for periods of one member."
            request.note("guessed", text, [family])
    return outcomes


def _span(outcomes: list[Outcome]) -> tuple[int, int]:
    stamps = [r.stamps.seconds for outcome in outcomes for r in outcome.batch]
    return min(s.min() for s in stamps), max(s.max() for s in stamps)
