"""What the words of a header, of a row's label or of a file's name say about the values."""

import re
from dataclasses import dataclass
from functools import lru_cache

from . import vocabulary as known
from .units import unit_named

_GAP = r"[-_ \0]"
_PHRASES = [
    (re.compile(rf"(?i)(?<![a-z])({pattern.replace(' ', _GAP)})(?![a-z])"), word)
    for word, pattern in known.PHRASES.items()
]
_ENDINGS = re.compile("|".join(f"(?P<{role}>.*(?:{ends}))" for role, ends in known.ENDINGS.items()))
_ROLE_OF = {word: role for role, names in known.ROLES.items() for word in names}
_ROLE_OF |= {"netload": "net_load"}
_PREFIXED = re.compile(
    r"(?i)(?<![a-z])(kilo|mega|[km](?= wh|watt))[- ]?(?:watts?(?:[- ]?(h)ours?)?|w(h))\b"
)
_OTHER = re.compile(
    r"[%°€£¢]|\(\$\)|(\$|\bct) ?/|W ?/ ?m|(?i:\b(c|p|snt|rp|cents?|kr|gr|[öø]re) ?/ ?kwh)"
    r"|(?i:\w{3}(preis|prijs|hinta|kosten|temperatu+r)\b)"
)
_NUMBERED = re.compile(r"(?i)(?<![a-z])(?:(tari[ef]\w*|rate)|(phase|fase))[-_ ]?([1-4abc])\b")
_COMMON = known.GENERIC.union(
    known.LINKS, known.TARIFFS, known.REGISTER, known.PERHAPS_REGISTER, *known.HINTS.values()
)

_BESIDE_OTHER = known.GENERIC.union(
    known.PERHAPS_OTHER, known.NOT_VALUES, ("c", "f", "a", "wind", "cover", "point", "is", "air")
)


@dataclass(frozen=True)
class Meaning:
    """What a text says.

    ``name`` is the text without its role and unit, and blank if only filler is left. ``unknown``
    holds its words that are not the language of meter files, ``parts`` those that name a tariff or
    a phase, and ``hint`` what it would mean if it is no name.
    """

    role: str | None
    unit: str | None
    is_register: bool
    name: str
    is_other: bool
    hint: str | None
    parts: frozenset[str]
    unknown: frozenset[str]
    is_generic: bool
    may_be_register: bool


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without accents: 'Unité (kWh)' gives ('unite', 'kwh')."""
    return tuple(re.findall(r"[^\W_]+", _parted(known.plain(text)).casefold()))


def key(text: str) -> str:
    """A header as layouts compare it, whatever its case, accents and punctuation."""
    return "".join(words(text))


@lru_cache(maxsize=4096)
def meaning(text: str, ignored: frozenset[str] = frozenset()) -> Meaning:
    spelled = _units_spelled(text)
    marked, unit = _parted(_codes_spelled(spelled)), _unit(spelled)
    for pattern, word in _PHRASES:
        marked = pattern.sub(word, marked)
    found = set(words(marked))
    roles = {word: role for word in found - ignored if (role := _role_of(word))}

    def unless_telling(match: re.Match[str]) -> str:
        word = key(match[0])
        is_telling = word in known.REGISTER or _role_of(word) in roles.values()
        return "" if is_telling or (unit and unit_named(word)) else match[0]

    name = re.sub(r"[^\W_]+", unless_telling, marked).replace("\0", "")
    if not (roles or unit or found & known.REGISTER):
        name = text
    if name != text:
        name = re.sub(r"([-_ ])[-_ ]+", r"\1", re.sub(r"[(\[][\W_]*[)\]]", "", name))
        name = name.strip(" _-.,:;/|")
    rest = set(words(_NUMBERED.sub(_part_spelled, name))) | found & known.HINTS["self"]
    if found and rest <= (known.FILLER | known.PARTS | known.SITE if roles else known.FILLER):
        name = ""
    # 'M3' may be the third meter, but 'm³' and 'in m3' are cubic metres.
    if re.search(r"m³|(?i:\b(in|en) m3\b)", text):
        found, rest = found | {"gas"}, rest - {"m3"}
    if "fernwarme" in found:
        rest -= {"district", "heat", "heating"}
    is_tariff = rest & known.TARIFFS and rest & {"tariff", "tarif", "tarief", "rate"}
    role = _role(set(roles.values()))
    hint = next((hint for hint, names in known.HINTS.items() if names & found), None)
    return Meaning(
        role,
        unit,
        bool(found & known.REGISTER),
        name,
        _is_other(text, found, rest, bool(roles), bool(unit)),
        hint,
        frozenset(rest & known.TARIFFS),
        # Beside the name of a tariff, as in 'Electricity 1 (low tariff)', a digit is its number.
        frozenset(rest - _COMMON - (set("1234") if is_tariff else set())),
        not rest or bool(found & (known.GENERIC | known.REGISTER | known.PERHAPS_REGISTER)),
        bool(found & known.PERHAPS_REGISTER),
    )


def is_member_name(header: str) -> bool:
    found = set(words(header))
    names = known.MEMBER | known.METERING_POINT
    return bool(found & names) and found <= names | known.IDENTIFIER


def has_register_code(text: str) -> bool:
    """Whether a header names a flow as meters do themselves: 1-1:1.29.0, or +A."""
    return _codes_spelled(text) != text


def label_spelled(header: str, label: str) -> str:
    """Write out a code that gives a direction only in a column of kinds, as 'B1' or 'PROD' does."""
    found, code = set(words(header)), key(label)
    if found & known.CHANNEL and (match := re.fullmatch(r"([ebqk])([1-4])", code)):
        # The suffixes of Australia's meter data.
        return {"e": "import", "b": "export"}.get(match[1], "reactive") + f" t{match[2]}"
    return known.DIRECTION_CODES.get(code, label) if found & known.KIND_OF_ROW else label


def unit_of_label(text: str) -> str | None:
    """The unit that a cell holds, as 'KWH', 'kilowatt-hours' or '[Wh]'."""
    return unit_named(key(_units_spelled(text)))


def _is_other(text: str, found: set[str], rest: set[str], has_role: bool, has_unit: bool) -> bool:
    if found & known.OTHER_QUANTITY or _OTHER.search(text) or (has_unit and found & known.PRICES):
        return True
    # A single letter in brackets may be a phase or a flat.
    bracketed = {key(inner) for inner in re.findall(r"[(\[]([^)\]]+)[)\]]", text)}
    if not has_unit and bracketed & known.OTHER_UNITS - {"a", "c", "l"}:
        return True
    doubts = found & known.PERHAPS_OTHER
    if doubts - ({"tariff", "rate"} if rest & known.TARIFFS else set()):
        return has_role or rest <= _BESIDE_OTHER
    return bool(found) and not has_role and not has_unit and found <= known.NOT_VALUES


def _role_of(word: str) -> str | None:
    if word in _ROLE_OF or word in known.HINTS["self"]:
        return _ROLE_OF.get(word)
    return match.lastgroup if (match := _ENDINGS.fullmatch(word)) else None


def _role(roles: set[str]) -> str | None:
    if "net_load" in roles:
        return "net_load"
    if "net" in roles and len(roles) == 2:
        return "net_load" if roles & {"load", "import"} else "surplus"
    if roles in ({"load", "import"}, {"generation", "export"}):
        return (roles & {"import", "export"}).pop()
    if roles == {"generation", "surplus"}:
        return "export"
    return roles.pop() if len(roles) == 1 else None


def _codes_spelled(text: str) -> str:
    """Write an OBIS code such as 1-0:2.8.1, or a sign such as A+, in words."""

    def obis(match: re.Match[str]) -> str:
        medium, quantity, processing, tariff = (int(number or 1) for number in match.groups())
        if processing not in (4, 5, 6, 7, 8, 9, 29) or tariff > 4 or quantity > 16:
            return match[0]
        if medium > 1:
            return " gas "
        word = known.OBIS_ROLES.get(quantity, "reactive") + " max" * (processing == 6)
        return f" {word}{f' t{tariff}' * bool(tariff)} "

    def signed(match: re.Match[str]) -> str:
        is_active, is_drawn = (match[1] or match[4]) in "AP", "+" in match[0]
        return "reactive" if not is_active else "import" if is_drawn else "export"

    return known.SIGNED_LETTER.sub(signed, known.OBIS.sub(obis, text))


def _part_spelled(match: re.Match[str]) -> str:
    return ("t" if match[1] else "l") + match[3].lower().translate(str.maketrans("abc", "123"))


def _units_spelled(text: str) -> str:
    """Write 'kilowatt-hours', 'K Wh' and the 'kwH' of 'kwHUsage' as one word."""
    text = _PREFIXED.sub(lambda m: f"{m[1][0]}W{'h' * bool(m[2] or m[3])}", text)
    text = re.sub(r"(?i)\bwatts?[- ]?hours?\b", "Wh", text)
    text = re.sub(r"\bkWhs\b", "kWh", text)
    text = re.sub(r"(?i)квт[·⋅*. ]?ч", "kWh", text)
    return re.sub(r"(?<![a-zA-Z])(?i:kwh)(?=[A-Z][a-z])", "kWh ", text)


def _unit(text: str) -> str | None:
    """Neither the size in 'PV 5 kW' nor the initial in 'Flat W' is the unit of the values."""
    found = words(re.sub(r"(?i)(?<![^\W_])\d+([.,]\d+)? ?[km]?wh?(?![a-z])", "", text))
    units = {unit for word in found if (unit := unit_named(word))}
    if units & {"W", "MW"} and not re.search(r"(?i)[(\[](en |in | )?m?w ?[)\]]|watt", text):
        is_telling = any(word in known.GENERIC or _role_of(word) for word in found)
        if len(units) > 1 or (len(found) > 1 and not is_telling):
            units -= {"W", "MW"}
    return units.pop() if len(units) == 1 else None


def _parted(text: str) -> str:
    """Put a NUL between the words of 'loadKWh'."""
    return re.sub(r"(?<=[a-z]{2})(?=kW|(?<!k)[A-Z])", "\0", text)
