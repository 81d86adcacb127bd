"""Made-up files in the layouts of utilities."""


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
