"""Made-up files in the layouts of utilities."""

import io
import itertools
import re

import openpyxl
import pandas as pd


def lines(*rows):
    return "\n".join([*rows, ""])


def nem12_day(date, values, quality="A"):
    return f"300,{date},{','.join(map(str, values))},{quality},,,,"


NEM12 = lines(
    "100,NEM12,202406140000,FROM,TO",
    "200,SITE000001,E1E2B1Q1,1,E1,N1,M1,kWh,30,",
    nem12_day(20240612, range(48), "V"),
    "400,1,2,N,,",
    "400,3,5,S14,1,",
    "400,6,48,A,,",
    "200,SITE000001,E1E2B1Q1,2,B1,N1,M1,Wh,15,",
    nem12_day(20240612, [250] * 96),
    "200,SITE000001,E1E2B1Q1,3,Q1,N1,M1,kVArh,30,",
    nem12_day(20240612, [9] * 48),
    "200,SITE000002,E1E2,1,E1,N1,M2,kWh,30,",
    nem12_day(20240612, [1] * 48),
    "200,SITE000002,E1E2,2,E2,N1,M2,kWh,30,",
    nem12_day(20240612, [2] * 48),
    "900",
)

ENEDIS = lines(
    "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;"
    "Grandeur metier;Etape metier;Unite;Pas en minutes",
    "01234567890123;Courbe de charge;12/06/2024;13/06/2024;Energie active;Consommation;"
    "Comptage Brut;W;",
    "Horodate;Valeur",
    "2024-06-12T00:30:00+02:00;1000",
    "2024-06-12T01:00:00+02:00;",
    "2024-06-12T01:30:00+02:00;500",
)

FLUVIUS = lines(
    "Van datum;Van tijdstip;Tot datum;Tot tijdstip;EAN;Meter;Metertype;Register;Volume;Eenheid;"
    "Validatiestatus",
    *(
        f'01-02-2024;{start};01-02-2024;{end};="541400000000000001";1X;Digitale meter;{rest}'
        for start, end, rest in [
            ("06:45:00", "07:00:00", "Afname Nacht;0,250;kWh;Uitgelezen"),
            ("06:45:00", "07:00:00", "Injectie Nacht;0,000;kWh;Uitgelezen"),
            ("07:00:00", "07:15:00", "Afname Dag;0,125;kWh;Geschat"),
            ("07:00:00", "07:15:00", "Injectie Dag;1,500;kWh;Uitgelezen"),
        ]
    ),
)


def cups(date, hours):
    rows = (f"ES01;{date};{hour};{n},5;R" for n, hour in enumerate(hours))
    return lines("CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion", *rows)


ENPHASE = lines(
    "Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh),"
    "Imported from Grid (Wh)",
    "01/02/2024 12:00,900,400,500,0",
    "01/02/2024 12:15,100,300,0,200",
)

AUSGRID = lines(
    "Solar home data" + "," * 53,
    "Customer,Generator Capacity,Postcode,Consumption Category,date,"
    + "".join(f"{n // 2 % 24}:{n % 2 * 30:02}," for n in range(1, 49))
    + "Row Quality",
    f"7,2.5,2000,GC,1/02/2013,{','.join(map(str, range(48)))},",
    f"7,2.5,2000,CL,1/02/2013,{'0.5,' * 48}NA",
    f"7,2.5,2000,GG,1/02/2013,{'0.25,' * 48}",
)

PECAN_STREET = lines(
    "dataid,local_15min,air1,use,gen",
    "26,2018-06-12 00:00:00-05,0.1,2,1",
    "26,2018-06-12 00:15:00-05,0.1,4,3",
    "43,2018-06-12 00:00:00-05,0.1,1,",
    "43,2018-06-12 00:15:00-05,0.1,6,",
)


def _entry(own, content, related=()):
    links = "".join(f'<link rel="related" href="{link}"/>' for link in related)
    content = content.replace(">", ' xmlns="http://naesb.org/espi">', 1)
    return f'<entry><link rel="self" href="{own}"/>{links}<content>{content}</content></entry>'


def green_button(*channels):
    """Each channel is a usage point, a flow direction, a unit's code and tenths by the hour."""
    clock = (
        "<LocalTimeParameters><dstOffset>3600</dstOffset><dstStartRule>360E2000</dstStartRule>"
        "<tzOffset>-28800</tzOffset></LocalTimeParameters>"
    )
    entries = [_entry("Time/1", clock)]
    for point in dict.fromkeys(channel[0] for channel in channels):
        entries.append(_entry(f"Point/{point}", "<UsagePoint></UsagePoint>"))
    for n, (point, flow, uom, values) in enumerate(channels):
        meter = f"Point/{point}/Meter/{n}"
        kind = (
            f"<ReadingType><flowDirection>{flow}</flowDirection><uom>{uom}</uom>"
            "<powerOfTenMultiplier>-1</powerOfTenMultiplier></ReadingType>"
        )
        readings = "".join(
            "<IntervalReading><timePeriod><duration>3600</duration>"
            f"<start>{1718175600 + 3600 * hour}</start></timePeriod><value>{value}</value>"
            "</IntervalReading>"
            for hour, value in enumerate(values)
        )
        entries += [
            _entry(meter, "<MeterReading></MeterReading>", [f"Type/{n}"]),
            _entry(f"Type/{n}", kind),
            _entry(f"{meter}/Block/1", f"<IntervalBlock>{readings}</IntervalBlock>"),
        ]
    return lines('<feed xmlns="http://www.w3.org/2005/Atom">', *entries, "</feed>")


GREEN_BUTTON = green_button((1, 1, 72, [5000, 2500]), (1, 19, 72, [0, 10000]), (1, 1, 73, [9, 9]))


BARE_ESPI = (
    '<entry xmlns="http://www.w3.org/2005/Atom"><content><IntervalBlock><interval>'
    "<serviceType>ELECTRIC</serviceType><unitOfMeasure>kWH</unitOfMeasure>"
    "<secondsPerInterval>1800</secondsPerInterval></interval>"
    + "".join(
        f"<IntervalReading><timePeriod><start>{1718150400 + 1800 * n}</start></timePeriod>"
        f"<readingQuality>{quality}</readingQuality><value>{kwh}</value></IntervalReading>"
        for n, quality, kwh in [(0, "ACTUAL", 0.25), (2, "ESTIMATED", 1.5)]
    )
    + "</IntervalBlock></content></entry>"
)


def espi(*series):
    """Each series is the codes of a ReadingType, and (hour, hours, Wh[, quality]) per reading."""
    entries = []
    for n, (codes, readings) in enumerate(series):
        kind = "".join(f"<{k}>{v}</{k}>" for k, v in {"uom": 72, **codes}.items())
        block = "<interval><start>1718150400</start></interval>"
        for hour, hours, wh, *quality in readings:
            block += "<IntervalReading>"
            block += "".join(
                f"<ReadingQuality><quality>{q}</quality></ReadingQuality>" for q in quality
            )
            if hours:
                block += f"<timePeriod><duration>{3600 * hours:.0f}</duration>"
                block += f"<start>{1718150400 + 3600 * hour:.0f}</start></timePeriod>"
            block += f"<value>{wh}</value></IntervalReading>"
        entries += [
            _entry(f"Meter/{n}", "<MeterReading></MeterReading>", [f"Type/{n}"]),
            _entry(f"Type/{n}", f"<ReadingType>{kind}</ReadingType>"),
            _entry(f"Meter/{n}/Block/1", f"<IntervalBlock>{block}</IntervalBlock>"),
        ]
    return lines('<feed xmlns="http://www.w3.org/2005/Atom">', *entries, "</feed>")


def mscons(*series, start="2024-06-12 00:00+02:00", tz=None, sent="202406130800", step="15min"):
    """Each series is a location, an OBIS code, and the contents of its QTY segments."""
    segments = ["UNB+UNOC:3+1:500+2:500+240613:0800+7", "UNH+1+MSCONS:D:04B:UN:2.4c", "BGM+7+1+9"]
    segments += [f"DTM+137:{sent}?+00:303", "UNS+D"]
    for location, code, quantities in series:
        segments += [f"LOC+172+{location}", "LIN+1", f"PIA+5+{code.replace(':', '?:')}:SRW"]
        edges = pd.date_range(start, periods=len(quantities) + 1, freq=step)
        times = [
            f"{at:%Y%m%d%H%M%z}"[:-2].replace("+", "?+") for at in edges.tz_convert(tz or "UTC")
        ]
        for quantity, begin, end in zip(quantities, times, times[1:], strict=False):
            quantity = quantity if isinstance(quantity, str) else f"220:{quantity}"
            segments += [f"QTY+{quantity}", f"DTM+163:{begin}:303", f"DTM+164:{end}:303"]
    return "UNA:+.? '" + "'".join([*segments, f"UNT+{len(segments)}+1", "UNZ+1+7", ""])


MSCONS = mscons(
    ("51238696781", "1-1:1.29.0", [0.5, "67:0,25", "20:0"]),
    ("51238696781", "1-1:2.29.0", ["220:4:KWT", "220:8:KWT", "220:0:KWT"]),
    ("51238696781", "1-1:3.29.0", [9, 9, 9]),
)


def sdat(*blocks, start="2024-06-11T22:00:00Z", end="2024-06-12T22:00:00Z", created="2024-06-13"):
    """Each block is Consumption or Production, a product's code, and volumes by position."""
    text = '<rsm:ValidatedMeteredData_14 xmlns:rsm="http://www.strom.ch">'
    text += "<ValidatedMeteredData_HeaderInformation><InstanceDocument>"
    text += f"<Creation>{created}T08:00:00Z</Creation><Status>9</Status>"
    text += "</InstanceDocument></ValidatedMeteredData_HeaderInformation>"
    for flow, product, volumes in blocks:
        text += f"<MeteringData><Interval><StartDateTime>{start}</StartDateTime>"
        text += f"<EndDateTime>{end}</EndDateTime></Interval>"
        text += "<Resolution><Resolution>15</Resolution><Unit>MIN</Unit></Resolution>"
        text += f"<{flow}MeteringPoint><VSENationalID>CH01</VSENationalID></{flow}MeteringPoint>"
        text += f"<Product><ID>{product}</ID><MeasureUnit>KWH</MeasureUnit></Product>"
        for position, volume in volumes.items():
            text += f"<Observation><Position><Sequence>{position}</Sequence></Position>"
            text += f"<Volume>{volume}</Volume></Observation>"
        text += "</MeteringData>"
    return re.sub(r"<(/?)(?=[A-Z])", r"<\1rsm:", text + "</rsm:ValidatedMeteredData_14>")


ACTIVE_ENERGY = 8716867000030
SDAT = sdat(
    ("Consumption", ACTIVE_ENERGY, {4: 2, 1: 0.5, 2: 0.25}),
    ("Consumption", 2404050010123, {1: 0.1, 2: 0.1}),
    ("Production", ACTIVE_ENERGY, {1: 1, 2: 0, 3: 0, 4: 3}),
)


def book(sheets):
    """A workbook from the rows of each sheet."""
    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(buffer)
    return buffer.getvalue()


def eda_rows(stamps):
    """A consumer, a producer and their totals. Each value is followed by its quality."""
    total = "Gesamtverbrauch lt. Messung (bei Teilnahme gem. Erzeugung) [KWH]"
    columns = [
        ("AT01", "CONSUMPTION", "Anteil gemeinschaftliche Erzeugung [KWH]", 0.125),
        ("AT01", "CONSUMPTION", total, 0.5),
        (
            "AT01",
            "CONSUMPTION",
            "Verbrauch lt. Messung entsprechend dem Teilnahmefaktor [KWH]",
            0.25,
        ),
        ("AT02", "GENERATION", "Gesamte gemeinschaftliche Erzeugung [KWH]", 2),
        ("AT02", "GENERATION", "Gesamt/Überschusserzeugung, Gemeinschaftsüberschuss [KWH]", 1.5),
        ("TOTAL", "CONSUMPTION", total, 0.5),
    ]

    def row(label, field, beside=None):
        return [label, *(cell for column in columns for cell in (column[field], beside))]

    return [
        row("MeteringPointId", 0, "MM"),
        row("Energy direction", 1),
        row("MeterCode", 2),
        row("Spaltensumme", 3),
        *(row(f"{at:%d.%m.%Y %H:%M}", 3, "L1" if n else "L2") for n, at in enumerate(stamps)),
    ]


def enedis_rows(edges, flow="soutirée"):
    spans = [[f"{at:%d/%m/%Y %H:%M:%S}" for at in pair] for pair in itertools.pairwise(edges)]
    return [
        [None, "Point Référence Mesure (PRM) : ", 1234567890123],
        [None, "NA", "Données indisponibles", "Type de comptage : ", f"Puissance moyenne {flow}"],
        [None, None, "Plage horaire"],
        [None, None, "Début", "Fin", "Valeur (en kW)"],
        *([None, None, *span, n or "NA"] for n, span in enumerate(spans)),
    ]


def delimited(rows):
    return lines(*(";".join("" if cell is None else str(cell) for cell in row) for row in rows))


def e_distribuzione(*days):
    """Each day is a date and 96 values."""
    times = [f"{n // 4 % 24:02}:{n % 4 * 15:02}" for n in range(97)]
    header = ";".join(["Giorno", *map("-".join, itertools.pairwise(times))])
    rows = ("".join(f'"{cell}";' for cell in (day, *kwh)).replace(".", ",") for day, kwh in days)
    return lines(header, *rows)


def portale_consumi(*days):
    """Each day is a date, the reason for the reading, and 96 values."""
    header = [
        "pod",
        "data_lettura",
        "motivazione",
        "lettura_f1",
        *(f"ea{n + 1}" for n in range(96)),
    ]
    return delimited([header, *(["IT001E00000001", d, why, 1234.5, *kwh] for d, why, kwh in days)])
