"""What the words of a header, or of a file's name, say about the values."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from .files.cells import TOTALS
from .units import unit_named


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ROLES = {
    "load": _set(
        "load loads consumption consumed demand use usage used verbrauch stromverbrauch "
        "hausverbrauch gesamtverbrauch verbruik consommation conso consumo"
    ),
    "generation": _set(
        "generation generated gen production produced pv solar yield erzeugung produktion ertrag "
        "opwek opwekking productie generacion produccion produzione"
    ),
    "import": _set(
        "import imports imported offtake bezug netzbezug afname soutirage prelevement prelievo"
    ),
    "export": _set(
        "export exports exported feedin injection einspeisung netzeinspeisung injectie "
        "teruglevering excedentes vertido immissione"
    ),
    "net": _set("net netto"),
    "surplus": _set("surplus"),
}
_PHRASES = {"feedin": "feedin", "fromgrid": "import", "togrid": "export"}
_PHRASE = re.compile(r"(?i)(?<![a-z])(feed[-_ \0]in|(from|to)[-_ \0]grid)(?![a-z])", re.ASCII)
_REGISTER = _set("cumulative cumulated register zahlerstand zaehlerstand meterstand")
_FILLER = _set(
    "energy power value values reading readings active mean average avg total electricity grid "
    "meter in per interval amount quantity volume wert messwert menge energie leistung valeur "
    "valor waarde"
)
# Beside a role, these name a part of one member's flow, or the member in general.
_PARTS = _set("t1 t2 l1 l2 l3 ht nt hp hc peak off offpeak day night site house home household")
_OTHER_QUANTITY = _set(
    "temperature temperatur voltage frequency irradiance humidity eur usd gbp aud chf reactive "
    "kvarh kvar varh kva co2 unnamed"
)
# These may also be part of a name: 'Cost Centre 4', 'Mrs Price'.
_PERHAPS_OTHER = _set(
    "temp current price cost costs tariff rate soc status quality flag remark remarks comment "
    "comments note notes capacity forecast preis prijs prix precio prezzo"
)
_NOT_VALUES = frozenset(TOTALS) | _set(
    "id year month day weekday week index row duration kwp spot buy sell unit outdoor"
)
TIME = _set(
    "time timestamp datetime date stamp ts period interval start end from until to hour utc "
    "datum zeit zeitstempel uhrzeit tijd tijdstip fecha hora heure horodate data ora day epoch"
)
END = _set("end ending ends until to bis ende tot fin eind hasta")
START = _set("start starting begin beginning from von beginn van debut desde")
HOUR = _set("hour hr stunde hora heure uur ora")
MEMBER = _set(
    "member meter id name customer household home house site building user participant prosumer "
    "account client consumer agent ean nmi mpan prm pod cups dataid lclid kunde zahler zahlpunkt"
)
UNIT = _set("unit units uom einheit eenheid unite unidad")


@dataclass(frozen=True)
class Meaning:
    """``name`` is the text without its role and unit; blank if nothing but common words is left."""

    role: str | None
    unit: str | None
    is_register: bool
    name: str
    is_other: bool


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without accents: 'Unité (kWh)' gives ('unite', 'kwh')."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", _parted(plain).casefold()))


def key(text: str) -> str:
    """A header as layouts compare it, whatever its case, accents and punctuation."""
    return "".join(words(text))


def meaning(text: str, ignored: frozenset[str] = frozenset()) -> Meaning:
    marked = _PHRASE.sub(lambda match: _PHRASES[key(match[0])], _parted(text))
    found = set(words(marked))
    roles = {role for role, names in _ROLES.items() if names & found - ignored}
    unit = _unit(text)
    telling = _REGISTER.union(*(_ROLES[role] for role in roles))

    def unless_telling(match: re.Match[str]) -> str:
        word = key(match[0])
        return "" if word in telling or (unit and unit_named(word)) else match[0]

    name = re.sub(r"[^\W_]+", unless_telling, marked).replace("\0", "")
    if name != text:
        name = re.sub(r"([-_ ])[-_ ]+", r"\1", re.sub(r"[(\[][\W_]*[)\]]", "", name))
        name = name.strip(" _-.,:;/|")
    rest = set(words(name))
    if found and rest <= (_FILLER | _PARTS if roles else _FILLER):
        name = ""
    is_other = bool(found & _OTHER_QUANTITY or re.search(r"[%°€£]|\(\$\)|(\$|\bct) ?/", text))
    if found & _PERHAPS_OTHER:
        is_other |= bool(roles) or rest <= _PERHAPS_OTHER | _NOT_VALUES | _FILLER | {"c", "f", "a"}
    elif found and not roles and not unit:
        is_other |= found <= _NOT_VALUES
    return Meaning(_role(roles), unit, bool(found & _REGISTER), name, is_other)


def _role(roles: set[str]) -> str | None:
    if "net" in roles and len(roles) == 2:
        return "net_load" if roles & {"load", "import"} else "surplus"
    if roles in ({"load", "import"}, {"generation", "export"}):
        return (roles & {"import", "export"}).pop()
    if roles == {"generation", "surplus"}:
        return "export"
    return roles.pop() if len(roles) == 1 else None


def _unit(text: str) -> str | None:
    """Neither the size in 'PV 5 kW' nor the initial in 'Flat W' is the unit of the values."""
    found = words(re.sub(r"(?i)(?<![^\W_])\d+([.,]\d+)? ?[km]?wh?(?![a-z])", "", text))
    units = {unit for word in found if (unit := unit_named(word))}
    if units & {"W", "MW"} and not re.search(r"(?i)[(\[] ?m?w ?[)\]]|watt", text):
        known = _FILLER.union(*_ROLES.values())
        if len(units) > 1 or (len(found) > 1 and not known & set(found)):
            units -= {"W", "MW"}
    return units.pop() if len(units) == 1 else None


def _parted(text: str) -> str:
    """Put a NUL between the words of 'loadKWh'."""
    return re.sub(r"(?<=[a-z]{2})(?=kW|(?<!k)[A-Z])", "\0", text)
