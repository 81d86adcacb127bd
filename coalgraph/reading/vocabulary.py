"""The words of meter files, in lower case and without accents."""

import re
import unicodedata

from .files.cells import TOTALS


def plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _set(text: str) -> frozenset[str]:
    return frozenset(plain(text).casefold().split())


ROLES = {
    "load": _set(
        "load loads consumption consumed demand use usage used verbrauch verbruik consommation "
        "conso consommee consumo consumos consumi consumida consumata consum forbruk forbrug "
        "forbrukning kulutus tarbimine zuzycie spotreba fogyasztas poraba potrosnja tuketim "
        "tarbitud patēriņš suvartota vartojimas notkun utrosak ご使用量 使用電力 потребление "
        "споживання κατανάλωση 使用量 消費量 消費電力量 使用電力量 用电量 用電量 사용량"
    ),
    "generation": _set(
        "generation generated gen production produced pv solar yield erzeugung produktion ertrag "
        "opwek opwekking opgewekt productie generacion generada produccion produzione prodotta "
        "produite producao geracao produksjon tuotanto tootmine produkcja vyroba termeles "
        "proizvodnja uretim photovoltaic photovoltaik fotovoltaico генерация выработка παραγωγή "
        "framleidsla gamyba 発電量 発電電力量 发电量 發電量 발전량"
    ),
    "import": _set(
        "import imports imported offtake purchased purchase bought bezug bezogen afname soutirage "
        "soutiree prelevement prelevee prelievo prelievi prelevata importada importacion uttag "
        "uttak pobor pobrana pobranie odber vetelezes ostettu osto cekis odjem 正向有功 正向有功总 "
        "買電 買電量 買電電力量"
    ),
    "export": _set(
        "export exports exported feedin injection injected returned sold einspeisung eingespeist "
        "rucklieferung ruecklieferung injectie injectee teruglevering teruggeleverd invoeding "
        "excedente excedentes vertido vertida exportada exportacion inyeccion injecao injetada "
        "immissione immissioni immessa inmatning innmating eksport oddanie oddana dodavka "
        "einspeiser teruggeleverde myyty veris oddaja nodots 反向有功 反向有功总 betaplalas "
        "ylijaama ylijaamatuotanto 売電 売電量 売電電力量 上网电量"
    ),
    "net": _set("net netto"),
    "surplus": _set("surplus"),
}
# Languages that join their words end a compound with the word that matters.
ENDINGS = {
    "load": "verbrauch|verbruik|forbruk|forbrug|forbrukning|kulutus",
    "generation": "erzeugung|produktion|ertrag|produksjon|tuotanto",
    "import": "bezug",
    "export": "einspeisung",
}
_GRID = r"(?:the |dem |das |het |la |le )?(?:grid|netz|net|red|rete|reseau|réseau)"
PHRASES = {
    "feedin": "feed in|fed in",
    "fernwarme": "district heat(?:ing)?",
    "import": rf"kwh imp|imp kwh|rest(?:netz)?verbrauch|"
    rf"(?:from|vom|aus|van|dalla|desde) {_GRID}|grid in",
    "export": rf"kwh exp|exp kwh|(?:to|into|ins|naar|alla|a) {_GRID}|grid (?:out|return|feed)",
    "selfconsumption": r"(?:self|own|direct|auto) (?:consum\w+|use\w*)|consumed directly",
}
# Words that mean something only in the company of others: 'Max' or 'Battery' may be a member.
HINTS = {
    "self": _set(
        "selfconsumption eigenverbrauch direktverbrauch selbstverbrauch eigendeckung autoconsumo "
        "autoconsumida autoconsommation autoconsommee zelfverbruik eigenverbruik"
    ),
    "share": _set("ideeller gemeinschaftsuberschuss"),
    "storage": _set(
        "battery batterie batterij bateria batteria storage speicher akku powerwall charge charged "
        "charging discharge discharged discharging ladung entladung"
    ),
    "carrier": _set(
        "gas gaz erdgas aardgas water wasser eau agua acqua therms therm ccf warmte warme "
        "fernwarme fernwaerme fjernvarme fjarrvarme kaukolampo"
    ),
    "extreme": _set(
        "max min maximum minimum maximal maximale minimal maxima massima pmax apparent"
    ),
    # Whose view these take differs from one utility to the next.
    "delivered": _set(
        "delivered delivery del supplied fornecido levering geleverd lieferung geliefert"
    ),
    "received": _set("received recebido rec return out outflow terug retour"),
    "site": _set("site house home household haus woning"),
    "grid": _set("grid netz mains"),
}
REGISTER = _set("cumulative cumulated register zahlerstand zaehlerstand meterstand")
PERHAPS_REGISTER = _set(
    "stand standen counter lifetime accumulated kumuliert cumul index lectura lettura today daily "
    "matarstallning malerstand mittarilukema"
)
FILLER = _set(
    "energy power value values reading readings active mean average avg total electricity grid "
    "meter in per interval amount quantity volume wert messwert menge energie leistung valeur "
    "valor waarde"
)
LINKS = _set("of the and de des en di du la vom von ins im")
TOTAL_WORDS = frozenset(map(plain, TOTALS))
GENERIC = (
    FILLER
    | _set(
        "electric electrical elec real read state sensor metered measured net gross actual tariff "
        "rate tarif tarief tarifa phase ac half hour hours hourly hh strom stroom elektriciteit "
        "elektrizitat electricite electricidad energia energi energiemenge wirkenergie wirkarbeit "
        "wirkleistung arbeit lastgang gemessen gemessene gemessener puissance moyenne potencia "
        "potenza activa attiva ativa valore cantidad quantita vermogen hoeveelheid maara mængde "
        "mangd mengde verdi varde værdi wartosc hodnota ertek ersatzwert einheitstarif aggregate "
        "energija snaga effekt calculated kogus kiekis daudzums ilosc mnozstvi mennyiseg kolicina "
        "quantidade quantite cantitate"
    )
    | TOTAL_WORDS
)
# Beside a role, these name a part of one member's flow, or the member in general.
PARTS = _set("t1 t2 l1 l2 l3 ht nt hp hc peak off offpeak day night")
SITE = _set("site house home household")
TARIFFS = PARTS | _set(
    "t3 t4 f1 f2 f3 p1 p2 p3 high low normal normaal dal piek hoog laag dag nacht tag shoulder on "
    "mid hochtarif niedertarif haupttarif nebentarif heures pleines creuses jour nuit punta llano "
    "valle ponta cheias vazio vt paiva yo natt controlled general"
)
ELECTRICAL = _set(
    "voltage spannung spanning tension tensione volts amps frequency frequenz cosphi reactive "
    "reactiva reattiva reativa reactief blindenergie blindleistung blindarbeit inductive "
    "capacitive kvarh kvar varh mvarh kva kvah"
)
ELECTRICITY = _set("electricity electric elec strom stroom elektriciteit electricite electricidad")
PRICES = _set(
    "price prices cost costs preis preise prijs prijzen prix precio prezzo pris hinta cena kosten "
    "cout coste costo kaina hind preco custo kostnad spotpris borsihind mokestis"
)
OTHER_QUANTITY = ELECTRICAL | _set(
    "temperature temperatur temperatuur temperatura buitentemperatuur aussentemperatur lampotila "
    "keskilampotila utetemp utetemperatur aussentemp irradiance humidity precipitation dewpoint "
    "windspeed eur usd gbp aud chf sek nok dkk pln czk huf co2 unnamed"
)
# These may also be part of a name: 'Cost Centre 4', 'Mrs Price'.
PERHAPS_OTHER = PRICES | _set(
    "speed pressure dew cloud holiday weekend dayofweek interpolated vat ore "
    "temp current tariff rate soc status quality flag remark remarks comment "
    "comments note notes capacity forecast "
    "compensation revenue factor qualitat kwaliteit kvalitet laatu qualite "
    "calidad statut estado stato geschat version latitude longitude credit credits earnings savings"
)
NOT_VALUES = TOTAL_WORDS | _set(
    "id year month day weekday week index row duration kwp spot buy sell unit outdoor resolution "
    "length dst postcode zip code lat lon count samples multiplier estimated valid validated"
)
OTHER_UNITS = _set("m3 l gj mj therm therms ccf gal kvarh kvar varh var kvah kva va v a hz c eur")
TIME = _set(
    "time timestamp datetime date stamp ts period interval start end from until to hour utc "
    "datum zeit zeitstempel uhrzeit tijd tijdstip fecha hora heure horodate data ora day epoch "
    "zeitpunkt dato tid aika czas giorno dia unix"
)
END = _set(
    "end ending ends until to bis ende tot fin eind hasta til till slut slutt fine fim "
    "enddate endtime endzeit enddatum eindtijd loppuaika sluttid"
)
START = _set(
    "start starting begin beginning from von beginn van debut desde fra fran inizio inicio "
    "startdate starttime startzeit alkuaika starttid"
)
HOUR = _set("hour hr stunde hora heure uur ora godzina he")
SLOT = HOUR | _set("period periodo interval quarter slot viertelstunde kwartier hh")
CALENDAR = {
    "year": _set("year yr jahr jaar annee ano anno"),
    "month": _set("month monat maand mois mes mese"),
    "day": _set("day tag dag jour dia giorno"),
    "minute": _set("minute min minuto minuut"),
}
MEMBER = _set(
    "member meter id name customer household home house site building user participant prosumer "
    "account client consumer agent ean nmi mpan prm pod cups dataid lclid kunde zahler zahlpunkt"
)
METERING_POINT = _set(
    "mprn esiid icp gsrn pdl cpe ppe malo melo messpunkt zaehlpunkt zahlpunktnummer zahlernummer "
    "marktlokation messlokation mittauspisteen malepunkt malepunktid anlaggningsid metering"
)
IDENTIFIER = _set("no nr number code point serial nummer numero tunnus identifier")
KIND_OF_ROW = _set(
    "type typ tipo tag direction richtung richting sens register registre channel kanal canal kind "
    "art flow flux obis obiscode category commodity measurement variable quantity metric entity "
    "series stream suffix sparte fuel"
)
CHANNEL = _set("channel suffix register stream")
DIRECTION_CODES = {
    **dict.fromkeys(("forward", "fwd", "imp", "ai", "buy"), "import"),
    **dict.fromkeys(("reverse", "rev", "exp", "sell"), "export"),
    **dict.fromkeys(("cons", "e17"), "consumption"),
    **dict.fromkeys(("prod", "e18"), "production"),
}
UNIT = _set("unit units uom einheit eenheid unite unidad unita enhet enhed maleenhed yksikko")
# The first number of an OBIS code (IEC 62056-61), and the letters that stand for the same.
OBIS = re.compile(r"(?<![\d.])(?:(\d)-\d+:)?(\d\d?)\.(\d\d?)\.(\d\d?)(?![\d.])(?:\*\d+)?")
OBIS_ROLES = {1: "import", 2: "export", 16: "netload"}
SIGNED_LETTER = re.compile(r"(?<![^\W_])(?:([APRQ])([-+])|(?<![-+])([-+])([APRQ]))(?![^\W_])")
